"""Lets Python choose a packet code's parity, as a plug-in does.

Python is told of each picture just before it is sent, and writes that picture's parity into the
covers. The compiled step then only counts it out, event by event. So no kernel calls Python, and
room can be made for any covers.

Among the ranges, each event has a record before those of its parity. It holds the count of parity
packets after the event, the new `oldest`, and the place of the next such record. An array of their
own would slow every code, as a `Coder` is passed by value.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np

from channel.arrays import Flags, Floats, Integers, Records, grown
from channel.fec.base import PacketCode
from channel.fec.coder import Coder, CodeRules, Covers
from channel.jit import network_step

# Parity may cover so many of the newest sources, and all those of the present picture.
REACH = 1024
# A share is measured on about so many packets. The usual picture has these.
_MEASURED_PACKETS = 512
_USUAL_PICTURE = (1000,) * 4


class PictureKind(NamedTuple):
    is_key: bool = False
    temporal_layer: int = 0


class Report(NamedTuple):
    """A report as it reaches the sender. The arrays have an entry for each packet, in order."""

    # The source that it carried, or -1 for parity and padding.
    number: Integers
    size_bytes: Integers
    sent_ms: Floats
    # This is NaN if it `is_lost`.
    arrival_ms: Floats
    is_lost: Flags
    round_trip_ms: float


class Answer(NamedTuple):
    """The parity that follows one event, and the oldest source that later parity may cover.

    Each cover has one or more sources in ascending order. They have all been added, and none is
    before the `oldest` of the last answer. The kernels rely on this.
    """

    covers: Sequence[Sequence[int]]
    oldest: int


class PythonCoder(Protocol):
    """Such a code at work on one stream, of which it has been given so many `sources`."""

    sources: int

    def answers(
        self, picture: int, kind: PictureKind, packet_bytes: Sequence[int], closes: bool
    ) -> list[Answer]:
        """Returns an answer for each of the next picture's packets, and one for its end."""

    def take_report(self, report: Report, now_ms: float) -> None: ...


@network_step
def _step(coder: Coder, event: int) -> None:
    state = coder.state[0]
    record = coder.covers.ranges[state.ranges]
    state.parities, state.oldest, state.ranges = record.first, record.end, record.step


class PythonCode(PacketCode):
    """A packet code whose parity a `PythonCoder` chooses."""

    step = _step

    @abstractmethod
    def new_coder(self) -> PythonCoder: ...

    def rules(self, depth: int) -> CodeRules:
        return CodeRules(most_unknowns=2 * REACH)

    @property
    def share(self) -> Fraction:
        return self.share_for(_USUAL_PICTURE)

    def share_for(self, packet_bytes: Sequence[int]) -> Fraction:
        """Measures it with no reports and no key pictures, up to the last parity that is sent."""
        coder, share, parities = self.new_coder(), Fraction(0), 0
        for picture in range(max(_MEASURED_PACKETS // len(packet_bytes), 2)):
            first = coder.sources
            answers = coder.answers(picture, PictureKind(), packet_bytes, False)
            for sources, answer in enumerate(answers, first + 1):
                if answer.covers:
                    parities += len(answer.covers)
                    share = Fraction(parities, min(sources, coder.sources))
        return share


class AnswerWriter:
    """Writes a `PythonCoder`'s answers into a `Coder`, whose sources count from its next one."""

    def __init__(self, python: PythonCoder) -> None:
        self.python = python
        self._first = python.sources
        self._source_bytes: list[int] = []
        self._parities = self._ranges = self._oldest = 0

    @property
    def packets(self) -> int:
        """How many there are so far, parity included."""
        return len(self._source_bytes) + self._parities

    def written(self, coder: Coder) -> Covers:
        return coder.covers._replace(parities=coder.covers.parities[: self._parities])

    def add_picture(
        self, coder: Coder, picture: int, kind: PictureKind, sizes: Sequence[int], closes: bool
    ) -> Coder:
        """Returns the coder with this picture's parity. Some of its arrays may be new."""
        known, first = self._source_bytes, self._first
        parities: list[tuple[int, ...]] = []
        ranges: list[tuple[int, ...]] = []
        start = len(known)
        known += sizes
        for after, answer in enumerate(
            self.python.answers(picture, kind, sizes, closes), start + 1
        ):
            place = len(ranges)
            ranges.append(())
            for cover in answer.covers:
                sources = [number - first for number in cover]
                size = max(map(known.__getitem__, sources)) + coder.rules.header_bytes
                first_range = self._ranges + len(ranges)
                ranges += _as_ranges(sources)
                own = first_range, self._ranges + len(ranges)
                parities.append((size, *own, min(after, len(known)), self._oldest))
            self._oldest = answer.oldest - first
            ranges[place] = self._parities + len(parities), self._oldest, self._ranges + len(ranges)
        covers = coder.covers._replace(
            parities=_with_rows(coder.covers.parities, self._parities, parities),
            ranges=_with_rows(coder.covers.ranges, self._ranges, ranges),
        )
        self._parities += len(parities)
        self._ranges += len(ranges)
        return coder._replace(covers=covers)


def _as_ranges(sources: Sequence[int]) -> Iterator[tuple[int, int, int]]:
    """Cuts ascending numbers into runs of equal steps, and yields each one's `RANGE`."""
    start = 0
    while start < len(sources):
        end = start + 1
        step = sources[end] - sources[start] if end < len(sources) else 1
        while end < len(sources) and sources[end] - sources[end - 1] == step:
            end += 1
        yield sources[start], sources[end - 1] + 1, step
        start = end


def _with_rows(records: Records, start: int, rows: Sequence[tuple[int, ...]]) -> Records:
    """Writes rows from `start` on, into a longer copy of the array if they do not fit."""
    end = start + len(rows)
    if end > len(records):
        records = grown(records, 2 * end)
    if rows:
        records[start:end] = np.array(rows, records.dtype)
    return records
