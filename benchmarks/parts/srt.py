"""Compares `feedback: srt` with real SRT: the loss that is left, and the packets sent on top.

The same evenly spaced packets go through SRT over a lossy relay, and through simctl's network. Each
case runs in real time, for half a minute.
"""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from channel.models.bernoulli import Bernoulli
from channel.transport import Transport
from jobs.sweep.feedback import Srt, repair_of
from parts import Row
from parts.srt_link import Link, simulated_calls, through_srt

PAYLOAD_BYTES = 1316
PACKETS = 15_000
PACKETS_PER_SECOND = 500
SIMULATED_CALLS = 50
CASES_AT_ONCE = 5


class Case(NamedTuple):
    round_trip_ms: int
    # SRT's own setting, which comes on top of the delay.
    latency_ms: int
    loss: float

    @property
    def link(self) -> Link:
        return Link(self.round_trip_ms, self.latency_ms, PACKETS, PACKETS_PER_SECOND, PAYLOAD_BYTES)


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


def simulated(case: Case) -> tuple[float, float]:
    """The share of packets that stay lost, and the share that is sent on top."""
    transport, channel = Transport(protect_first=0), Bernoulli(loss=case.loss)
    calls = simulated_calls(case.link, transport, repair_of(Srt()), channel, SIMULATED_CALLS)
    counts = [(call.traffic.packets_lost, call.traffic.packets_retransmitted) for call in calls]
    return tuple(np.mean(counts, axis=0) / PACKETS)


def real(case: Case) -> tuple[float, float]:
    """What `simulated` gives, from SRT itself. Nothing is lost while it settles."""
    random = np.random.default_rng(1)
    passage = through_srt(case.link, lambda number: number >= 0 and random.random() < case.loss)
    delivered = len(passage.delivered.intersection(range(PACKETS)))
    copies = sum(0 <= number < PACKETS for number in passage.sent)
    return 1 - delivered / PACKETS, copies / PACKETS - 1


def rows() -> Iterator[Row]:
    with ProcessPoolExecutor(CASES_AT_ONCE) as pool:
        theirs = 100 * np.array(list(pool.map(real, CASES)))
    ours = 100 * np.array([simulated(case) for case in CASES])
    for case, (lost, on_top), (our_lost, our_on_top) in zip(CASES, theirs, ours, strict=True):
        yield Row(
            f"{case.round_trip_ms} ms, {case.latency_ms} ms, {100 * case.loss:.0f} %",
            f"{lost:.2f} %, {our_lost:.2f} %",
            f"{on_top:.1f} %, {our_on_top:.1f} %",
            is_detail=case.round_trip_ms != 100,
        )
    lost, on_top = abs(theirs - ours).max(axis=0)
    what = f"The largest difference in all {len(CASES)} set-ups"
    yield Row(what, f"{lost:.2f} points", f"{on_top:.1f} points")
