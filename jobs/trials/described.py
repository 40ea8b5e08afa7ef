"""Trials of several descriptions."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from channel.transmission import Receptions
from codec.arrays import Bytes, Flags, Integers
from codec.bitstream import bits_of, with_side_bytes
from codec.decoder.parsed_stream import Scores
from codec.decoder.plain import parse_plainly
from codec.descriptions.base import Several, SideInformation
from codec.descriptions.joint import JointDecoder
from codec.video.clip import Clip
from jobs.trials.encoding import Encoding
from jobs.trials.paths import Paths
from jobs.trials.point import Point

# As for one stream, but there is more of Python's time to share.
_CACHE_BYTES = 6_000_000


class _Arrivals(NamedTuple):
    """Of one description, with a row a receiver."""

    arrived: Flags
    flips: list[Integers]


class DescribedTrials:
    """Side information opens its subframe's first segment, and shares that segment's fate."""

    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        method = point.settings.descriptions
        assert isinstance(method, Several)
        self._method, self._settings, self._encoding = method, point.settings.decoder, encoding
        self._side = method.describe(clip, encoding.bitstreams)
        self._sizes = [
            [with_side_bytes(sizes, self._side.shape[2]) for sizes in stream.sizes]
            for stream in encoding.bitstreams
        ]
        self.sent = Paths(point, method, self._sizes, len(clip.pictures))
        form = encoding.bitstream.format
        self._decoder = JointDecoder(method, form, self._settings, clip)
        held = (min(form.references + 1, 4) * method.loops) * form.coded_size.picture_bytes
        self._together = max(_CACHE_BYTES // held, 1)

    def receive(self, trials: range) -> Receptions:
        return self.sent.receive(trials)

    def score(self, received: Receptions, which: Integers) -> Scores:
        parts = []
        for group in np.array_split(which, -(-len(which) // self._together)):
            arrivals, side = self._take_apart(received, group)
            pictures = [
                filter(None, parsed.received(*own, self._settings))
                for parsed, own in zip(self._encoding.streams, arrivals, strict=True)
            ]
            parts.append(self._decoder.score(pictures, side))
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def shown(self, trial: int) -> Iterator[Bytes]:
        """By plainly parsing the bytes that arrived."""
        arrivals, side = self._take_apart(self.receive(range(trial, trial + 1)), np.arange(1))
        pictures = [
            parse_plainly(stream.flipped(flips).surviving(arrived), stream.format, self._settings)
            for stream, ([arrived], [flips]) in zip(
                self._encoding.bitstreams, arrivals, strict=True
            )
        ]
        return self._decoder.shown(pictures, side)

    def _take_apart(
        self, received: Receptions, rows: Integers
    ) -> tuple[Sequence[_Arrivals], SideInformation]:
        data = self._side[:, :, np.newaxis].repeat(len(rows), axis=2)
        side, side_bits = (
            SideInformation(data, np.zeros(data.shape[:3], np.bool_)),
            8 * data.shape[3],
        )
        arrivals, segment, bit = [], 0, 0
        for number, sizes in enumerate(self._sizes):
            segments = segment + np.cumsum([0, *map(len, sizes)])
            starts = bit + np.cumsum([0, *map(bits_of, sizes)])
            side.arrived[: len(sizes), number] = received.arrived[rows][:, segments[:-1]].T
            flips = []
            for receiver, row in enumerate(rows):
                own = received.flips[row]
                own = own[(starts[0] <= own) & (own < starts[-1])]
                subframes = np.searchsorted(starts, own, "right") - 1
                in_side = (offsets := own - starts[subframes]) < side_bits
                flips.append((own - bit - (subframes + 1) * side_bits)[~in_side])
                places = (subframes[in_side], number, receiver, offsets[in_side] >> 3)
                np.bitwise_xor.at(data, places, (128 >> (offsets[in_side] & 7)).astype(np.uint8))
            arrivals.append(_Arrivals(received.arrived[rows, segment : segments[-1]], flips))
            segment, bit = segments[-1], starts[-1]
        if self._method.side_information_assured:
            data[:], side.arrived[:] = self._side[:, :, np.newaxis], True
        return arrivals, side
