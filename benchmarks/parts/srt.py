"""Compares `feedback: srt` with real SRT: the loss that is left, and the packets sent on top.

The same evenly spaced packets go through srt-live-transmit (Debian's srt-tools), over a relay that
delays and loses them, and through simctl's network. Every socket is on the loopback address. Each
case runs in real time, for half a minute.
"""

import heapq
import select
import socket
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from channel.call.call import Call
from channel.call.route import Route
from channel.endpoints.headers import packetise
from channel.endpoints.rules import PICTURE_TIMES, Schedule
from channel.models.bernoulli import Bernoulli
from channel.network.rules import NS_PER_MS, NS_PER_SECOND, PathRules
from channel.seeding import trial_generator
from channel.transport import Transport
from codec.model.coded_picture import CodedPicture
from jobs.sweep.feedback import Srt, repair_of
from parts import Row

HOST = "127.0.0.1"
PAYLOAD_BYTES = 1316
PACKETS = 15_000
PACKETS_PER_SECOND = 500
# Nothing is lost or counted for so long, while SRT connects and measures the round trip.
SETTLING_SECONDS = 3
SIMULATED_CALLS = 50
CASES_AT_ONCE = 5


class Case(NamedTuple):
    round_trip_ms: int
    # SRT's own setting, which comes on top of the delay.
    latency_ms: int
    loss: float


# srt-live-transmit reads its input every 10 ms. With a round trip that is a multiple of that, its
# timer often fires just as a packet comes again, and asks for one more copy. So some are not.
CASES = [
    Case(17, 70, 0.3),
    Case(20, 80, 0.3),
    Case(24, 90, 0.3),
    Case(40, 60, 0.1),
    Case(40, 120, 0.2),
    Case(44, 130, 0.2),
    Case(100, 60, 0.1),
    Case(100, 160, 0.05),
    Case(100, 160, 0.1),
    Case(100, 280, 0.2),
    Case(100, 450, 0.3),
    Case(100, 1000, 0.05),
    Case(200, 120, 0.02),
    Case(200, 300, 0.1),
    Case(200, 600, 0.2),
]


def simulated(case: Case, packets: int) -> tuple[float, float]:
    """The share of packets that stay lost, and the share that is sent on top."""
    spacing_ns = NS_PER_SECOND // PACKETS_PER_SECOND
    delay_ns = case.round_trip_ms * NS_PER_MS // 2
    times = np.zeros(packets, PICTURE_TIMES)
    times["captured_ns"] = times["ready_ns"] = times["needed_ns"] = spacing_ns * np.arange(packets)
    times["display_index"] = order = np.arange(packets)
    latency_ns = delay_ns + case.latency_ms * NS_PER_MS
    end_ns = spacing_ns * (packets - 1) + latency_ns
    schedule = Schedule(times, order, spacing_ns, spacing_ns * packets, end_ns, latency_ns, False)
    # Each payload is one packet as it is, as srt-live-transmit is given it.
    transport = Transport(protect_first=0)
    rules = PathRules(delay_ns, delay_ns)
    route = Route(transport, rules, repair_of(Srt()), schedule, Bernoulli(loss=case.loss))
    picture = CodedPicture(0, 0, (), [(8 * PAYLOAD_BYTES,)], is_key=False, references=())
    stream = packetise(transport, [picture] * packets)
    shares = []
    for trial in range(SIMULATED_CALLS):
        call = Call(route, lambda *key, trial=trial: trial_generator(1, trial, key), packets)
        call.offer(stream)
        call.run()
        traffic = call.record().traffic
        shares.append((traffic.packets_lost / packets, traffic.packets_retransmitted / packets))
    return tuple(np.mean(shares, axis=0))


def real(case: Case, packets: int) -> tuple[float, float]:
    """What `simulated` gives, from SRT itself."""
    with ExitStack() as cleanup:
        source, sink, near, far = (cleanup.enter_context(_bound()) for _ in range(4))
        inlet, caller, listener = (_free_address() for _ in range(3))
        options = f"latency={case.latency_ms}"
        for origin, target in (
            (
                f"srt://{_text(listener)}?mode=listener&{options}",
                f"udp://{_text(sink.getsockname())}",
            ),
            (
                f"udp://{_text(inlet)}",
                f"srt://{_text(near.getsockname())}?bind={_text(caller)}&{options}",
            ),
        ):
            process = subprocess.Popen(
                ["srt-live-transmit", "-q", "-loglevel:fatal", origin, target]
            )
            cleanup.callback(process.wait)
            cleanup.callback(process.kill)
        send = partial(_send_numbered, source, inlet)
        received, copies = _relay(case, packets, send, sink, near, far, listener)
    if copies < packets:
        raise RuntimeError(f"SRT sent only {copies} of {packets} packets.")
    return 1 - received / packets, copies / packets - 1


def _relay(case, packets, send, sink, near, far, listener) -> tuple[int, int]:
    """Feeds SRT, and passes its packets on. Returns the payloads received, and the copies sent."""
    random = np.random.default_rng(1)
    delayed, order, caller = [], count(), None
    received, copies = set(), 0
    # Only the payloads from 0 to `packets` count. Those after them reveal the last losses.
    number = -SETTLING_SECONDS * PACKETS_PER_SECOND
    start = time.monotonic() + SETTLING_SECONDS
    while number < packets + 2 * PACKETS_PER_SECOND:
        now = time.monotonic()
        while start + number / PACKETS_PER_SECOND <= now:
            send(number)
            number += 1
        while delayed and delayed[0][0] <= now:
            _, _, way_out, data, address = heapq.heappop(delayed)
            way_out.sendto(data, address)
        next_time = min([start + number / PACKETS_PER_SECOND, *(each[0] for each in delayed[:1])])
        for ready in select.select([sink, near, far], [], [], max(next_time - now, 0))[0]:
            data, origin = ready.recvfrom(2048)
            due = time.monotonic() + case.round_trip_ms / 2000, next(order)
            if ready is sink:
                received.add(_number_of(data))
            elif ready is far:
                heapq.heappush(delayed, (*due, near, data, caller))
            else:
                caller = origin
                # The first bit of an SRT packet is 0 for data, and its header has 16 bytes.
                payload = _number_of(data[16:]) if data[0] < 128 else -1
                copies += 0 <= payload < packets
                if payload < 0 or random.random() >= case.loss:
                    heapq.heappush(delayed, (*due, far, data, listener))
    return len(received.intersection(range(packets))), copies


def _send_numbered(source: socket.socket, address: tuple[str, int], number: int) -> None:
    source.sendto(number.to_bytes(4, signed=True).ljust(PAYLOAD_BYTES, b"\0"), address)


def _number_of(payload: bytes) -> int:
    return int.from_bytes(payload[:4], signed=True)


def _bound() -> socket.socket:
    opened = socket.socket(type=socket.SOCK_DGRAM)
    opened.bind((HOST, 0))
    return opened


def _free_address() -> tuple[str, int]:
    with _bound() as probe:
        return probe.getsockname()


def _text(address: tuple[str, int]) -> str:
    return f"{address[0]}:{address[1]}"


def _shares(left_lost: float, sent_on_top: float) -> str:
    return f"{100 * left_lost:.2f} % left lost, {100 * sent_on_top:.1f} % sent on top"


def rows() -> Iterator[Row]:
    with ProcessPoolExecutor(CASES_AT_ONCE) as pool:
        measured = list(pool.map(partial(real, packets=PACKETS), CASES))
    for case, theirs in zip(CASES, measured, strict=True):
        what = f"{case.round_trip_ms} ms, {case.latency_ms} ms, {100 * case.loss:.0f} %"
        yield Row(what, _shares(*theirs), _shares(*simulated(case, PACKETS)))
