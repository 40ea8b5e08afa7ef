"""Sends evenly spaced packets through real SRT, or through simctl's network.

SRT is a pair of srt-live-transmit processes (Debian's srt-tools), with a relay between them that
delays and loses their packets. Every socket is on the loopback address, and it runs in real time.
"""

import heapq
import select
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from channel.call.call import Call
from channel.call.record import PathRecord
from channel.call.route import Route
from channel.endpoints.headers import packetise
from channel.endpoints.rules import PICTURE_TIMES, Repair, Schedule
from channel.models.base import LossProcess
from channel.network.rules import NS_PER_MS, NS_PER_SECOND, PathRules
from channel.seeding import trial_generator
from channel.transport import Transport
from codec.model.coded_picture import CodedPicture

HOST = "127.0.0.1"
# SRT gets so long to connect and measure the round trip, and then so long to deliver the last.
SETTLING_SECONDS = 3
TRAILING_SECONDS = 2
SRT_HEADER_BYTES = 16
SOCKET_BUFFER_BYTES = 1 << 22


class Link(NamedTuple):
    round_trip_ms: int
    # SRT's own setting, which comes on top of the delay.
    latency_ms: int
    packets: int
    packets_per_second: int
    payload_bytes: int


class Passage(NamedTuple):
    """What went through real SRT.

    Payloads are numbered. Those below 0 are sent while it settles, and those from `Link.packets`
    on reveal the last losses.
    """

    # The payload of each data packet that reached the relay, in order. A parity packet has None.
    sent: list[int | None]
    delivered: set[int]


# Is given the payload of a data packet, as in `Passage.sent`, and says whether the relay loses it.
Loses = Callable[[int | None], bool]


def simulated_calls(
    link: Link, transport: Transport, repair: Repair, channel: LossProcess, calls: int
) -> Iterator[PathRecord]:
    """Runs calls in which each payload is one packet, as srt-live-transmit is given it."""
    packets = link.packets
    spacing_ns = NS_PER_SECOND // link.packets_per_second
    delay_ns = link.round_trip_ms * NS_PER_MS // 2
    times = np.zeros(packets, PICTURE_TIMES)
    times["captured_ns"] = times["ready_ns"] = times["needed_ns"] = spacing_ns * np.arange(packets)
    times["display_index"] = order = np.arange(packets)
    latency_ns = delay_ns + link.latency_ms * NS_PER_MS
    end_ns = spacing_ns * (packets - 1) + latency_ns
    schedule = Schedule(times, order, spacing_ns, spacing_ns * packets, end_ns, latency_ns, False)
    route = Route(transport, PathRules(delay_ns, delay_ns), repair, schedule, channel)
    picture = CodedPicture(0, 0, (), [(8 * link.payload_bytes,)], is_key=False, references=())
    stream = packetise(transport, [picture] * packets)
    for trial in range(calls):
        call = Call(route, lambda *key, trial=trial: trial_generator(1, trial, key), packets)
        call.offer(stream)
        call.run()
        yield call.record()


def through_srt(link: Link, loses: Loses, *options: str) -> Passage:
    """Sends the link's packets through SRT, which has these further options at both ends."""
    with ExitStack() as cleanup:
        source, sink, near, far = (cleanup.enter_context(_bound()) for _ in range(4))
        inlet, caller, listener = (_free_address() for _ in range(3))
        query = "&".join([f"latency={link.latency_ms}", *options])
        for origin, target in (
            (
                f"srt://{_text(listener)}?mode=listener&{query}",
                f"udp://{_text(sink.getsockname())}",
            ),
            (
                f"udp://{_text(inlet)}",
                f"srt://{_text(near.getsockname())}?bind={_text(caller)}&{query}",
            ),
        ):
            process = subprocess.Popen(
                ["srt-live-transmit", "-q", "-loglevel:fatal", origin, target]
            )
            cleanup.callback(process.wait)
            cleanup.callback(process.kill)
        send = partial(_send_numbered, source, inlet, link.payload_bytes)
        passage = _relay(link, loses, send, sink, near, far, listener)
    if missing := set(range(link.packets)).difference(passage.sent):
        raise RuntimeError(f"SRT never sent {len(missing)} of {link.packets} packets.")
    return passage


def _relay(link, loses, send, sink, near, far, listener) -> Passage:
    """Feeds SRT, and passes its packets on."""
    passage = Passage([], set())
    delayed, order, caller = [], count(), None
    rate = link.packets_per_second
    number = -SETTLING_SECONDS * rate
    start = time.monotonic() + SETTLING_SECONDS
    while number < link.packets + TRAILING_SECONDS * rate:
        now = time.monotonic()
        while start + number / rate <= now:
            send(number)
            number += 1
        while delayed and delayed[0][0] <= now:
            _, _, way_out, data, address = heapq.heappop(delayed)
            way_out.sendto(data, address)
        next_time = min([start + number / rate, *(each[0] for each in delayed[:1])])
        for ready in select.select([sink, near, far], [], [], max(next_time - now, 0))[0]:
            data, origin = ready.recvfrom(2048)
            due = time.monotonic() + link.round_trip_ms / 2000, next(order)
            if ready is sink:
                passage.delivered.add(_number_of(data))
            elif ready is far:
                heapq.heappush(delayed, (*due, near, data, caller))
            else:
                caller = origin
                if _is_data(data):
                    passage.sent.append(payload := _payload_in(data))
                    if loses(payload):
                        continue
                heapq.heappush(delayed, (*due, far, data, listener))
    return passage


def _is_data(packet: bytes) -> bool:
    """The first bit of an SRT packet is 0 for data and parity, and 1 for control."""
    return packet[0] < 128


def _payload_in(packet: bytes) -> int | None:
    """A parity packet has the message number 0, in the low 26 bits of its second word."""
    message = int.from_bytes(packet[4:8]) % (1 << 26)
    return _number_of(packet[SRT_HEADER_BYTES:]) if message else None


def _send_numbered(source: socket.socket, address: tuple[str, int], size: int, number: int) -> None:
    source.sendto(number.to_bytes(4, signed=True).ljust(size, b"\0"), address)


def _number_of(payload: bytes) -> int:
    return int.from_bytes(payload[:4], signed=True)


def _bound() -> socket.socket:
    opened = socket.socket(type=socket.SOCK_DGRAM)
    opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES)
    opened.bind((HOST, 0))
    return opened


def _free_address() -> tuple[str, int]:
    with _bound() as probe:
        return probe.getsockname()


def _text(address: tuple[str, int]) -> str:
    return f"{address[0]}:{address[1]}"
