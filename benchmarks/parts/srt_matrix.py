"""Compares `transport.fec: matrix` with SRT's own `fec` packet filter, by the loss that is left.

Nothing is sent again, and parity is lost like any other packet. Ours runs twice: on losses of its
own, and on the very losses that SRT met. A row has in brackets the packets left lost on those.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from channel.arrays import Flags
from channel.endpoints.rules import Repair
from channel.fec.matrix import Matrix
from channel.models.base import LossProcess
from channel.models.bernoulli import Bernoulli
from channel.models.gilbert import Gilbert
from channel.transport import Transport
from parts import Row
from parts.srt_link import Link, simulated_calls, through_srt

# The latency is ten times as long as the largest matrix takes.
LINK = Link(
    round_trip_ms=20, latency_ms=500, packets=90_000, packets_per_second=2000, payload_bytes=188
)
# What a matrix leaves lost comes in clumps, so intervals are over batches of whole matrices.
BATCH_PACKETS = 1000
SIMULATED_CALLS = 20
CASES_AT_ONCE = 5


class Case(NamedTuple):
    matrix: Matrix
    loss: float
    # The mean length of a run of losses. Without one, they are independent.
    burst: int | None = None

    def __str__(self) -> str:
        only = " only" if self.matrix.dimensions == 1 else ""
        bursts = f" in bursts of {self.burst}" if self.burst else ""
        size = f"{self.matrix.columns} columns{only}, {self.matrix.rows} rows"
        return f"{size}; {100 * self.loss:.0f} %{bursts}"

    @property
    def channel(self) -> LossProcess:
        if self.burst:
            return Gilbert(loss=self.loss, burst=self.burst)
        return Bernoulli(loss=self.loss)

    @property
    def packet_filter(self) -> str:
        """SRT's option. A negative number of rows means that only the columns get parity."""
        rows = self.matrix.rows if self.matrix.dimensions == 2 else -self.matrix.rows
        return f"packetfilter=fec,cols:{self.matrix.columns},rows:{rows},layout:even,arq:never"


CASES = [
    Case(Matrix(columns=10, rows=10), 0.05),
    Case(Matrix(columns=10, rows=10), 0.1),
    Case(Matrix(columns=10, rows=10), 0.05, 4),
    Case(Matrix(columns=5, rows=5), 0.1),
    Case(Matrix(columns=5, rows=5), 0.05, 4),
    Case(Matrix(columns=20, rows=5), 0.1),
    Case(Matrix(columns=20, rows=5), 0.05, 8),
    Case(Matrix(columns=10, rows=5, dimensions=1), 0.02),
    Case(Matrix(columns=10, rows=5, dimensions=1), 0.05, 4),
    Case(Matrix(columns=5, rows=20, dimensions=1), 0.02, 2),
]


@dataclass(frozen=True, eq=False)
class Pattern:
    """A loss process that always gives these flags, from the first on."""

    lost: Flags

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        return np.resize(self.lost, packets)


class Share(NamedTuple):
    """The share of packets that stay lost, with the half-width of its 95 % interval."""

    mean: float
    margin: float

    @classmethod
    def of(cls, stays_lost: Flags) -> Self:
        batches = stays_lost.reshape(-1, BATCH_PACKETS).mean(axis=1)
        return cls(batches.mean(), stats.t.ppf(0.975, len(batches) - 1) * stats.sem(batches))

    def __str__(self) -> str:
        return f"{100 * self.mean:.3f} ±{100 * self.margin:.3f} %"

    def agrees_with(self, other: Self) -> bool:
        """Whether the 95 % interval of the difference holds 0."""
        return abs(self.mean - other.mean) <= math.hypot(self.margin, other.margin)


def real(case: Case, seed: int) -> tuple[Pattern, Flags]:
    """Returns what the relay lost, parity included, and whether each payload stayed lost."""
    pattern = Pattern(case.channel.losses(np.random.default_rng(seed), 2 * LINK.packets))
    flags = iter(pattern.lost.tolist())
    passage = through_srt(LINK, lambda _: next(flags), case.packet_filter)
    # SRT's first matrix begins with the first payload that it sends, whichever that is.
    payloads = [number for number in passage.sent if number is not None][: LINK.packets]
    return pattern, np.array([number not in passage.delivered for number in payloads])


def simulated(matrix: Matrix, channel: LossProcess, calls: int) -> Flags:
    """Returns whether each payload stays lost, in one call after another."""
    transport = Transport(protect_first=0, fec=matrix)
    return np.concatenate(
        [
            ~call.packets["is_in_time"][~call.headers.packets["is_parity"]]
            for call in simulated_calls(LINK, transport, Repair(), channel, calls)
        ]
    )


def rows() -> Iterator[Row]:
    with ProcessPoolExecutor(CASES_AT_ONCE) as pool:
        measured = list(pool.map(real, CASES, range(len(CASES))))
    agreeing = lost_by_srt = only_by_srt = only_by_ours = 0
    for case, (pattern, theirs) in zip(CASES, measured, strict=True):
        ours = Share.of(simulated(case.matrix, case.channel, SIMULATED_CALLS))
        replayed = simulated(case.matrix, pattern, 1)
        agreeing += ours.agrees_with(Share.of(theirs))
        lost_by_srt += theirs.sum()
        only_by_srt += (theirs & ~replayed).sum()
        only_by_ours += (replayed & ~theirs).sum()
        yield Row(
            str(case),
            f"{Share.of(theirs)} ({theirs.sum():,})",
            f"{ours} ({replayed.sum():,})",
            is_detail=case.matrix != CASES[0].matrix,
        )
    yield Row(
        f"{agreeing} of all {len(CASES)} set-ups agree",
        f"{lost_by_srt:,} packets",
        f"On SRT's losses, it restores {only_by_srt:,} of those, and loses {only_by_ours:,} others",
    )
