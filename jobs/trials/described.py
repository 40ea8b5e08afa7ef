"""Trials of several descriptions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channel.transmission import Receptions
from codec.base.arrays import Flags, Integers
from codec.h263.decoder.decoder import Decoder
from codec.h263.decoder.plain import parse_plainly
from codec.h263.syntax.formats import grid_for
from codec.library.stream import LibraryStream
from codec.metrics.scores import Scores
from codec.model.bitstream import bits_of, with_side_bytes
from codec.resilience.descriptions.base import MultipleDescriptions, SideInformation, Subframe
from codec.resilience.descriptions.joint import Decoding, Joiner
from codec.resilience.descriptions.lattice import Lattice
from codec.video.clip import Clip
from jobs.trials.base import Transcript, Viewing
from jobs.trials.encoding import Encoding
from jobs.trials.open_loop import OpenLoop
from jobs.trials.paths import Paths
from jobs.trials.point import Point

# As for one stream, but there is more of Python's time to share.
_CACHE_BYTES = 6_000_000


class _Arrivals(NamedTuple):
    """Of one description, with a row a receiver."""

    arrived: Flags
    flips: list[Integers]


class DescribedTrials(OpenLoop):
    """Side information opens its subframe's first segment, and shares that segment's fate."""

    sent: Paths

    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        super().__init__(point, encoding, clip)
        method = point.settings.descriptions
        assert isinstance(method, MultipleDescriptions)
        self._method, self._joiner = method, Joiner(method, clip)
        self._side = method.describe(clip, encoding.bitstreams)
        self._sizes = [
            [with_side_bytes(sizes, self._side.shape[2]) for sizes in stream.sizes]
            for stream in encoding.bitstreams
        ]
        self.sent = Paths(point, method, self._sizes, len(clip.pictures))

    def _draw(self, trials: range) -> Receptions:
        return self.sent.receive(trials)

    def score(self, arrived: Flags, flips: list[Integers]) -> Scores:
        parts = []
        for group in np.array_split(np.arange(len(arrived)), -(-len(arrived) // self._together)):
            arrivals = self._take_apart(arrived[group], [flips[row] for row in group])
            parts.append(self._joiner.score(self._decode(*arrivals), len(group), self._ssim))
        return Scores.joined(parts)

    def view(self, trial: int) -> Viewing:
        received = self.receive(range(trial, trial + 1))
        arrivals = self._take_apart(received.arrived, received.flips)
        return Viewing(self._joiner.shown(self._decode(*arrivals, plainly=True)), None)

    @property
    def _together(self) -> int:
        """How many receivers decode side by side."""
        form = self._encoding.bitstream.format
        held = min(form.references + 1, 4) * self._method.loops * form.coded_size.picture_bytes
        return max(_CACHE_BYTES // held, 1)

    def _decode(
        self, arrivals: Sequence[_Arrivals], side: SideInformation, plainly: bool = False
    ) -> Decoding:
        form, settings, received = self._encoding.bitstream.format, self._settings, []
        for number, (arrived, flips) in enumerate(arrivals):
            if plainly:
                transcript = Transcript(self._encoding.bitstreams[number], arrived[0], flips[0])
                received.append(
                    parse_plainly(transcript.received, transcript.bitstream.format, settings)
                )
            else:
                parsed = self._encoding.streams[number]
                received.append(filter(None, parsed.received(arrived, flips, settings)))
        decoders = [Decoder(form, settings, len(arrived)) for _ in range(self._method.loops)]
        return self._method.decode(decoders, received, side, len(self._clip.pictures))

    def _take_apart(
        self, arrived: Flags, wrong_bits: Sequence[Integers]
    ) -> tuple[Sequence[_Arrivals], SideInformation]:
        data = self._side[:, :, np.newaxis].repeat(len(arrived), axis=2)
        side, side_bits = (
            SideInformation(data, np.zeros(data.shape[:3], np.bool_)),
            8 * data.shape[3],
        )
        arrivals, segment, bit = [], 0, 0
        for number, sizes in enumerate(self._sizes):
            segments = segment + np.cumsum([0, *map(len, sizes)])
            starts = bit + np.cumsum([0, *map(bits_of, sizes)])
            side.arrived[: len(sizes), number] = arrived[:, segments[:-1]].T
            flips = []
            for receiver, every in enumerate(wrong_bits):
                own = every[(starts[0] <= every) & (every < starts[-1])]
                subframes = np.searchsorted(starts, own, "right") - 1
                in_side = (offsets := own - starts[subframes]) < side_bits
                flips.append((own - bit - (subframes + 1) * side_bits)[~in_side])
                places = (subframes[in_side], number, receiver, offsets[in_side] >> 3)
                np.bitwise_xor.at(data, places, (128 >> (offsets[in_side] & 7)).astype(np.uint8))
            arrivals.append(_Arrivals(arrived[:, segment : segments[-1]], flips))
            segment, bit = segments[-1], starts[-1]
        if self._method.side_information_assured:
            data[:], side.arrived[:] = self._side[:, :, np.newaxis], True
        return arrivals, side


class DescribedLibraryTrials(DescribedTrials):
    """Each description has a decoder of the library's, and they are recombined afterwards."""

    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        super().__init__(point, encoding, clip)
        self._streams = list(map(LibraryStream, encoding.bitstreams))

    @property
    def _together(self) -> int:
        return 1

    def _decode(
        self, arrivals: Sequence[_Arrivals], side: SideInformation, plainly: bool = False
    ) -> Decoding:
        """A library has no shortcut: it always decodes `plainly`."""
        assert isinstance(self._method, Lattice)
        loops = [
            (
                Subframe(pixels, macroblock_info)
                for pixels, macroblock_info, _ in stream.decode(arrived, flips)
            )
            for stream, ([arrived], [flips]) in zip(self._streams, arrivals, strict=True)
        ]
        grid = grid_for(self._encoding.bitstream.size)
        return self._method.recombined(loops, grid, side, len(self._clip.pictures))
