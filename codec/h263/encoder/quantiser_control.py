"""Codes a picture at a fixed QP, or at the QPs that meet a target size."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from codec.base.arrays import Bytes, Records
from codec.h263.encoder.picture_coder import CodingResult, PictureCoder
from codec.h263.encoder.picture_parameters import PictureParameters
from codec.h263.rate.macroblock_layer import begin_picture, measure_deviations, new_model
from codec.h263.syntax.picture_layer import PictureHeader
from codec.h263.syntax.quantiser import HIGHEST_QP, LOWEST_QP
from codec.model.grid import Grid
from codec.resilience.refresh.base import ALWAYS_INTRA


@cache
def _fixed_model(qp: int) -> Records:
    """Returns a rate model that does not adapt. The coder only reads it, so it can be shared."""
    model = new_model()
    model["qp"] = qp
    model["adaptive"] = False
    return model


class QuantiserControl:
    """Drives the picture coder, and keeps the macroblock rate model from picture to picture."""

    def __init__(self, coder: PictureCoder, grid: Grid) -> None:
        self._coder = coder
        self._grid = grid
        self._deviations = np.zeros(grid.macroblocks)
        self._model = new_model()
        # The bits that the rate model counted in the last P picture, divided by the bits sent.
        self._counted_ratio = 1.0

    def code_at_fixed_qp(
        self, header: PictureHeader, parameters: PictureParameters
    ) -> CodingResult:
        """Codes every macroblock at the header's QP."""
        return self._coder.code(header, parameters, _fixed_model(header.qp), self._deviations)

    def code_to_target(
        self,
        header: PictureHeader,
        parameters: PictureParameters,
        target_bits: float,
        predict: Callable[[], Bytes],
    ) -> CodingResult:
        """Codes a picture in as near to `target_bits` as it can.

        `predict` returns the motion-compensated prediction along the motion search's vectors.
        """
        if header.intra:
            return self._code_intra_picture(header, parameters, target_bits)
        source = parameters.search_context.source
        must_be_intra = parameters.demands == ALWAYS_INTRA
        measure_deviations(source, predict(), self._grid, must_be_intra, self._deviations)
        begin_picture(self._model, self._deviations, target_bits * self._counted_ratio)
        header = header._replace(qp=int(self._model["qp"][0]))
        result = self._coder.code(header, parameters, self._model, self._deviations)
        self._counted_ratio = result.counted_bits / result.bits
        return result

    def _code_intra_picture(
        self, header: PictureHeader, parameters: PictureParameters, target_bits: float
    ) -> CodingResult:
        """Bisects for the QP that comes nearest, as TMN-8 has no model for intra pictures."""
        attempt = cache(lambda qp: self.code_at_fixed_qp(header._replace(qp=qp), parameters))
        quantisers = range(LOWEST_QP, HIGHEST_QP + 1)
        first_that_fits = bisect_left(
            quantisers, True, key=lambda qp: attempt(qp).bits <= target_bits
        )
        either_side = map(attempt, quantisers[max(first_that_fits - 1, 0) : first_that_fits + 1])
        return min(either_side, key=lambda result: abs(result.bits - target_bits))
