"""Plays the network between the two peers.

Forwards, a packet meets a drop-tail queue, the capacity, loss (RTP only) and the delay. Backwards,
it meets only the delay. Times are seconds from the first RTP packet.
"""

import heapq
import math
import random
import select
import socket
import struct
import time
from bisect import bisect_left
from collections import deque
from itertools import count
from pathlib import Path

from real_call.setup import Setup

# This address is reserved for documentation. The ports face the sender, and then the receiver.
HOST, PORTS = "192.0.2.1", (5004, 5006)
IP_AND_UDP_BYTES = 28
SECONDS_TO_CONNECT = 60
BYTES_PER_OPPORTUNITY = 1504


class Bottleneck:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        # When the last byte of each waiting packet leaves, and its size.
        self._waiting: deque[tuple[float, int]] = deque()
        self._opportunities = opportunities(setup)
        self._opportunity_bytes_used = 0

    def leaves(self, now: float, size: int) -> float | None:
        """Returns when a packet that comes now has left, or None if it is dropped."""
        steps = self._setup.steps
        if not (steps or self._opportunities):
            return now
        while self._waiting and self._waiting[0][0] <= now:
            self._waiting.popleft()
        if size + sum(each for _, each in self._waiting) > self._setup.queue_bytes:
            return None
        if self._opportunities:
            self._waiting.append((self._leaves_by_trace(now, size), size))
            return self._waiting[-1][0]
        moment, kilobits = self._waiting[-1][0] if self._waiting else now, size / 125
        for (_, kbps), (end, _) in zip(steps, [*steps[1:], (math.inf, 0)], strict=True):
            if moment < end and kbps * (end - moment) >= kilobits:
                self._waiting.append((moment + kilobits / kbps, size))
                return self._waiting[-1][0]
            if moment < end:
                moment, kilobits = end, kilobits - kbps * (end - moment)
        return None

    def _leaves_by_trace(self, now: float, size: int) -> float:
        missed = bisect_left(self._opportunities, now) * BYTES_PER_OPPORTUNITY
        self._opportunity_bytes_used = max(self._opportunity_bytes_used, missed) + size
        return self._opportunities[(self._opportunity_bytes_used - 1) // BYTES_PER_OPPORTUNITY]


def opportunities(setup: Setup) -> list[float]:
    """Returns the seconds at which the trace lets a packet pass. It must outlast the call."""
    lines = Path(setup.trace).read_text().split() if setup.trace else []
    return [int(line) / 1000 for line in lines]


class GilbertChain:
    def __init__(self, setup: Setup, seed: int) -> None:
        self._random = random.Random(seed)
        self._after_loss = 1 - 1 / setup.burst if setup.burst else setup.loss
        self._after_arrival = setup.loss * (1 - self._after_loss) / (1 - setup.loss)
        self._has_lost = False

    def loses(self) -> bool:
        chance = self._after_loss if self._has_lost else self._after_arrival
        self._has_lost = self._random.random() < chance
        return self._has_lost


def carry(setup: Setup, seed: int) -> dict:
    """Carries the call, and returns its start, its RTP packets, and how late the relay was."""
    sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in PORTS]
    for each, port in zip(sockets, PORTS, strict=True):
        each.bind((HOST, port))
    bottleneck, chain, order = Bottleneck(setup), GilbertChain(setup, seed), count()
    peers, due, packets, lateness = {}, [], [], []
    start, end = math.inf, time.time() + SECONDS_TO_CONNECT
    while (now := time.time()) < end:
        while due and due[0][0] <= now:
            when, _, side, data = heapq.heappop(due)
            lateness.append(now - when)
            if side in peers:
                sockets[side].sendto(data, peers[side])
        wait = max(due[0][0] - time.time(), 0) if due else 0.1
        for ready in select.select(sockets, [], [], wait)[0]:
            side = sockets.index(ready)
            data, peers[side] = ready.recvfrom(2048)
            now, size = time.time(), len(data) + IP_AND_UDP_BYTES
            # RFC 5761, 4: these values of the second byte are RTCP's.
            is_rtp = side == 0 and data[0] >> 6 == 2 and not 192 <= data[1] <= 223
            if is_rtp and not packets:
                start, end = now, now + setup.seconds
            sent = max(now - start, 0)
            left = bottleneck.leaves(sent, size) if side == 0 and now >= start else sent
            arrives = left is not None and not (is_rtp and chain.loses())
            if is_rtp:
                sequence, stamp, source = struct.unpack_from("!HII", data, 2)
                header = {"source": source, "sequence": sequence, "stamp": stamp, "bytes": size}
                packets.append(header | {"sent": sent, "left": left, "arrives": arrives})
            if arrives:
                when = now + left - sent + setup.delay_ms / 1000
                heapq.heappush(due, (when, next(order), 1 - side, data))
    return {"start": start, "packets": packets, "lateness": lateness}
