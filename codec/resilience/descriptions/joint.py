"""Merges the decoded subframes of all descriptions into one clip, and scores its quality."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes
from codec.metrics.catalogue import Metrics
from codec.metrics.quality import concealed_errors, plane_errors
from codec.metrics.scores import Scorecard, Scores
from codec.model.decoding import DecodedPicture, DisplayedPicture
from codec.model.macroblock import LOST
from codec.resilience.descriptions.base import Descriptions, Recombined
from codec.video.clip import Clip
from codec.video.padding import crop
from codec.video.pictures import Pictures, transformed
from codec.video.size import Size


class _Phase(NamedTuple):
    """One phase of the source clip: every other column, or all columns if there is one phase.

    `luma` and `chroma` are the sizes of the planes.
    """

    pixels: Pictures
    luma: Size
    chroma: Size


class Joiner:
    """Turns recombined subframes into displayed pictures, or into scores against the source."""

    def __init__(self, method: Descriptions, source: Clip) -> None:
        self._phase_count = method.phases
        self._source = source
        self._padded_subframe = method.subframe_size(source.size).rounded_up(16)
        self._padded_picture = Size(
            self._phase_count * self._padded_subframe.width, self._padded_subframe.height
        )

    def shown(self, decoding: Recombined) -> Iterator[DisplayedPicture]:
        """Yields the pictures that the first receiver displays.

        Concealed macroblocks are numbered on the subframes' grid. A macroblock counts as concealed
        if it was lost in any phase.
        """
        for subframes in decoding:
            damaged = (subframe.macroblock_info for subframe in subframes if not subframe.is_intact)
            lost = np.any([info["mode"] == LOST for info in damaged], axis=0)
            pixels = crop(_interleaved(subframes)[0], self._padded_picture, self._source.size)
            yield DisplayedPicture(pixels, np.flatnonzero(lost))

    def score(self, decoding: Recombined, receivers: int, metrics: Metrics) -> Scores:
        """Returns the quality scores of all the receivers.

        Each phase is compared with the same phase of the source, so that the columns need to be
        interleaved only for metrics other than PSNR.
        """
        padded = self._padded_subframe
        scorecard = Scorecard(self._source, receivers, metrics)
        # This is indexed first by the kind of error (whole planes, concealed areas), then by phase.
        measured = np.zeros((2, self._phase_count, *scorecard.errors.shape), np.int64)
        for number, subframes in enumerate(decoding):
            for phase, (pixels, macroblock_info, _) in enumerate(subframes):
                sources, luma, chroma = self._source_phases[phase]
                errors, concealed = measured[:, phase, number]
                source = sources[number]
                plane_errors(pixels, padded, source, luma, chroma, errors)
                concealed_errors(pixels, macroblock_info, padded, source, luma, concealed)
            if metrics:
                scorecard.add_further_metrics(number, _interleaved(subframes), self._padded_picture)
        scorecard.errors, scorecard.concealed = measured.sum(axis=1)
        return scorecard.scores(self._padded_picture.macroblocks.area)

    @cached_property
    def _source_phases(self) -> list[_Phase]:
        size = self._source.size
        pictures = self._source.pictures
        count = self._phase_count
        if count == 1:
            return [_Phase(pictures, size, size.chroma)]
        offsets = size.planes(np.arange(size.picture_bytes))
        phases = []
        for phase in range(count):
            luma, cb, cr = (plane[:, phase::count] for plane in offsets)
            places = np.concatenate([luma, cb, cr], axis=None)
            pixels = transformed(pictures, itemgetter(places))
            phases.append(_Phase(pixels, Size(*luma.shape[::-1]), Size(*cb.shape[::-1])))
        return phases


def _interleaved(subframes: Sequence[DecodedPicture]) -> Bytes:
    """Returns whole pictures, as (receivers, bytes), by interleaving the phases' columns."""
    pixels = np.stack([subframe.pixels for subframe in subframes], axis=2)
    return pixels.reshape(len(pixels), -1)
