"""Several descriptions on their way: over a channel each, or all over one."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from channel.transmission import Receptions, Transmission
from codec.base.arrays import Flags, Integers
from codec.model.bitstream import SegmentBits, bits_of
from codec.resilience.descriptions.base import MultipleDescriptions
from jobs.trials.point import Point

# A description, and one of its subframes.
_Entry = tuple[int, int]


class _Path(NamedTuple):
    number: int
    sent: Transmission
    # Where its segments are among all descriptions'.
    segments: Integers
    # The bit at which each of its subframes begins: on this path, and among all descriptions'.
    starts: Integers
    origins: Integers


class Paths:
    """Like one `Transmission` of all the descriptions, end to end.

    The first `transport.protect_first` subframes of each description always arrive. One that is
    dropped is not sent, and costs nothing.
    """

    def __init__(
        self,
        point: Point,
        method: MultipleDescriptions,
        sizes: Sequence[Sequence[SegmentBits]],
        pictures: int,
    ) -> None:
        self._point, self._sizes = point, sizes
        entries = [(d, k) for d, own in enumerate(sizes) for k in range(len(own))]
        every = [sizes[d][k] for d, k in entries]
        *firsts, self._segments = accumulate(map(len, every), initial=0)
        self._first_segment = dict(zip(entries, firsts, strict=True))
        self._first_bit = dict(
            zip(entries, accumulate(map(bits_of, every), initial=0), strict=False)
        )
        times = [method.pictures_of(d // method.per_loop, pictures) for d in range(method.count)]
        protected = point.settings.transport.protect_first
        entries = [entry for entry in entries if entry[0] not in method.drop]
        entries.sort(key=lambda entry: (entry[1] >= protected, times[entry[0]][entry[1]]))
        by_path: dict[int, list[_Entry]] = {}
        for entry in entries:
            by_path.setdefault(entry[0] if method.paths == "independent" else 0, []).append(entry)
        self._paths = [self._path(number, own) for number, own in by_path.items()]
        self.stream_bits = sum(bits_of(sizes[d][k]) for d, k in entries)
        self.wire_bits, self.exposed_bits, self.exposed_packets, self.places = (
            sum(getattr(path.sent, name) for path in self._paths)
            for name in ("wire_bits", "exposed_bits", "exposed_packets", "places")
        )

    def _path(self, number: int, entries: list[_Entry]) -> _Path:
        transport, sizes = self._point.settings.transport, [self._sizes[d][k] for d, k in entries]
        protected = sum(k < transport.protect_first for _, k in entries)
        sent = Transmission(transport.model_copy(update={"protect_first": protected}), sizes)
        segments = [
            self._first_segment[e] + np.arange(len(own))
            for e, own in zip(entries, sizes, strict=True)
        ]
        starts = np.cumsum([0, *map(bits_of, sizes)])
        origins = np.array([self._first_bit[entry] for entry in entries])
        return _Path(number, sent, np.concatenate(segments), starts, origins)

    def unharmed(self) -> Receptions:
        return self._together([path.sent.unharmed() for path in self._paths], 1)

    def receive(self, trials: range) -> Receptions:
        parts = [self._point.receive(path.sent, trials, path.number) for path in self._paths]
        return self._together(parts, len(trials))

    def _together(self, parts: Sequence[Receptions], trials: int) -> Receptions:
        arrived: Flags = np.zeros((trials, self._segments), np.bool_)
        counts = np.zeros((3, trials), np.int64)
        flips = [np.empty(0, np.int64)] * trials
        for path, part in zip(self._paths, parts, strict=True):
            arrived[:, path.segments] = part.arrived
            counts += (part.packets_lost, part.bit_errors, part.packets_damaged)
            for trial in np.flatnonzero(part.packets_damaged).tolist():
                own = part.flips[trial]
                hit = np.searchsorted(path.starts, own, "right") - 1
                flips[trial] = np.union1d(flips[trial], own - path.starts[hit] + path.origins[hit])
        return Receptions(arrived, counts[0], counts[1], counts[2], flips)
