"""What is measured of each picture that each receiver shows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats, Integers, Records
from codec.metrics.quality import concealed_errors, plane_errors
from codec.metrics.similarity import luma_similarity
from codec.video.clip import Clip
from codec.video.size import Size


class Scores(NamedTuple):
    """Each is indexed [receiver, picture]."""

    # Sums of squared errors, for each plane.
    errors: Integers
    # That sum over the concealed macroblocks' luma, its count of pixels, and theirs.
    holes: Integers
    frozen: Flags
    # Without any picture, unless it was asked for.
    ssim: Floats

    @classmethod
    def joined(cls, parts: Iterable["Scores"]) -> "Scores":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, receivers: Integers | slice) -> "Scores":
        return Scores(
            self.errors[receivers],
            self.holes[receivers],
            self.frozen[receivers],
            self.ssim[receivers],
        )

    @property
    def concealed_macroblocks(self) -> Integers:
        counts: Integers = self.holes[:, :, 2].sum(axis=1)
        return counts

    @property
    def frozen_pictures(self) -> Integers:
        counts: Integers = self.frozen.sum(axis=1)
        return counts


class Scorecard:
    """Takes the receivers' pictures as they are shown. Its arrays are [picture, receiver]."""

    def __init__(self, source: Clip, receivers: int, ssim: bool = False) -> None:
        self._source, self._chroma, pictures = source, source.size.chroma, len(source.pictures)
        self.errors, self.holes = np.zeros((2, pictures, receivers, 3), np.int64)
        self.ssim = np.zeros((pictures * ssim, receivers))

    def add(
        self, number: int, pictures: Bytes, padded: Size, macroblock_info: Records | None
    ) -> None:
        """`macroblock_info` tell what was concealed, if anything can have been."""
        original, size = self._source.pictures[number], self._source.size
        plane_errors(pictures, padded, original, size, self._chroma, self.errors[number])
        if macroblock_info is not None:
            concealed_errors(pictures, macroblock_info, padded, original, size, self.holes[number])
        self.add_similarity(number, pictures, padded.width)

    def add_similarity(self, number: int, pictures: Bytes, stride: int) -> None:
        if len(self.ssim):
            original, size = self._source.pictures[number], self._source.size
            self.ssim[number] = luma_similarity(pictures, stride, original, size)

    def scores(self, macroblocks: int, skipped: Flags | bool = False) -> Scores:
        """A picture is frozen if all its `macroblocks` were concealed, or it was `skipped`."""
        # Each receiver's row must lie alike in memory, or sums over it would vary with the group.
        errors, holes = (each.swapaxes(0, 1).copy() for each in (self.errors, self.holes))
        return Scores(errors, holes, (holes[:, :, 2] == macroblocks) | skipped, self.ssim.T.copy())
