"""Collects the quality measurements of each picture that each receiver displays."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats, Integers, Records
from codec.metrics.quality import concealed_errors, plane_errors
from codec.metrics.similarity import luma_similarity
from codec.video.clip import Clip
from codec.video.size import Size


class Scores(NamedTuple):
    """The measurements of a group of receivers. Every array is indexed [receiver, picture, ...]."""

    # The last axis has the sums of squared errors in Y, Cb and Cr.
    errors: Integers
    # The last axis describes the concealed macroblocks: the sum of their squared luma errors, the
    # number of pixels in that sum, and the number of macroblocks.
    concealed: Integers
    # Whether the picture was skipped, or concealed as a whole.
    frozen: Flags
    # The luma SSIM. The picture axis is empty unless SSIM was asked for.
    ssim: Floats

    @classmethod
    def joined(cls, parts: Iterable["Scores"]) -> "Scores":
        """Returns the scores of several groups of receivers as one group, in order."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, receivers: Integers | slice) -> "Scores":
        """Returns the scores of these receivers only."""
        return Scores(
            self.errors[receivers],
            self.concealed[receivers],
            self.frozen[receivers],
            self.ssim[receivers],
        )

    @property
    def concealed_macroblocks(self) -> Integers:
        """The number of macroblocks that each receiver concealed in the whole clip."""
        counts: Integers = self.concealed[:, :, 2].sum(axis=1)
        return counts

    @property
    def frozen_pictures(self) -> Integers:
        """The number of frozen pictures that each receiver displayed."""
        counts: Integers = self.frozen.sum(axis=1)
        return counts


class Scorecard:
    """Measures the receivers' pictures as they are decoded, and then gives their `Scores`.

    Its own arrays are indexed [picture, receiver, ...].
    """

    def __init__(self, source: Clip, receivers: int, ssim: bool = False) -> None:
        self._source = source
        self._chroma = source.size.chroma
        picture_count = len(source.pictures)
        self.errors, self.concealed = np.zeros((2, picture_count, receivers, 3), np.int64)
        self.ssim = np.zeros((picture_count * ssim, receivers))

    def add(
        self, number: int, pictures: Bytes, padded: Size, macroblock_info: Records | None
    ) -> None:
        """Measures picture `number` of every receiver.

        `pictures` is (receivers, bytes), of the size `padded`. `macroblock_info` tells which
        macroblocks were concealed, and may be None if none were.
        """
        original = self._source.pictures[number]
        size = self._source.size
        plane_errors(pictures, padded, original, size, self._chroma, self.errors[number])
        if macroblock_info is not None:
            concealed_errors(
                pictures, macroblock_info, padded, original, size, self.concealed[number]
            )
        self.add_similarity(number, pictures, padded.width)

    def add_similarity(self, number: int, pictures: Bytes, stride: int) -> None:
        """Measures the SSIM of picture `number` of every receiver, if SSIM was asked for."""
        if len(self.ssim):
            original = self._source.pictures[number]
            size = self._source.size
            self.ssim[number] = luma_similarity(pictures, stride, original, size)

    def scores(self, macroblocks: int, skipped: Flags | bool = False) -> Scores:
        """Returns the measurements, indexed by receiver first.

        A picture counts as frozen if all its `macroblocks` were concealed, or if the encoder
        `skipped` it.
        """
        # The copies give each receiver's row the same memory layout whatever the size of the group.
        # Otherwise sums over a row would depend on that size.
        errors, concealed = (each.swapaxes(0, 1).copy() for each in (self.errors, self.concealed))
        frozen = (concealed[:, :, 2] == macroblocks) | skipped
        return Scores(errors, concealed, frozen, self.ssim.T.copy())
