"""Puts several descriptions' subframes together into one clip, and scores it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, frozen
from codec.metrics.quality import concealed_errors, plane_errors
from codec.metrics.scores import Scorecard, Scores
from codec.model.decoding import DecodedPicture, DisplayedPicture
from codec.model.macroblock import LOST
from codec.resilience.descriptions.base import Descriptions, Recombined
from codec.video.clip import Clip
from codec.video.padding import crop
from codec.video.size import Size


class _Phase(NamedTuple):
    """Every other column of the source, or every one. A picture is a row of `pixels`."""

    pixels: Bytes
    luma: Size
    chroma: Size


class Joiner:
    def __init__(self, method: Descriptions, source: Clip) -> None:
        self._count, self._source = method.phases, source
        self._padded = method.subframe_size(source.size).rounded_up(16)
        self._whole = Size(self._count * self._padded.width, self._padded.height)

    def shown(self, decoding: Recombined) -> Iterator[DisplayedPicture]:
        """The pictures of one receiver. Macroblocks are the subframes', lost in any phase."""
        for subframes in decoding:
            harmed = (each.macroblock_info for each in subframes if not each.is_intact)
            lost = np.any([info["mode"] == LOST for info in harmed], axis=0)
            pixels = crop(_interleaved(subframes)[0], self._whole, self._source.size)
            yield DisplayedPicture(pixels, np.flatnonzero(lost))

    def score(self, decoding: Recombined, receivers: int, ssim: bool) -> Scores:
        """Each phase against the source's, which spares putting the pictures together."""
        padded, card = self._padded, Scorecard(self._source, receivers, ssim)
        measured = np.zeros((2, self._count, *card.errors.shape), np.int64)
        for number, subframes in enumerate(decoding):
            for at, (pixels, macroblock_info, _) in enumerate(subframes):
                (sources, luma, chroma), (errors, holes) = self._phases[at], measured[:, at, number]
                plane_errors(pixels, padded, sources[number], luma, chroma, errors)
                concealed_errors(pixels, macroblock_info, padded, sources[number], luma, holes)
            if ssim:
                card.add_similarity(number, _interleaved(subframes), self._whole.width)
        card.errors, card.holes = measured.sum(axis=1)
        return card.scores(self._whole.macroblocks.area)

    @cached_property
    def _phases(self) -> list[_Phase]:
        size, pictures, count = self._source.size, self._source.pictures, self._count
        if count == 1:
            return [_Phase(pictures, size, size.chroma)]
        places, phases = size.planes(np.arange(size.picture_bytes)), []
        for phase in range(count):
            luma, blue, red = (plane[:, phase::count] for plane in places)
            pixels = pictures.take(np.concatenate([luma, blue, red], axis=None), axis=1)
            phases.append(_Phase(frozen(pixels), Size(*luma.shape[::-1]), Size(*blue.shape[::-1])))
        return phases


def _interleaved(subframes: Sequence[DecodedPicture]) -> Bytes:
    pixels = np.stack([subframe.pixels for subframe in subframes], axis=2)
    return pixels.reshape(len(pixels), -1)
