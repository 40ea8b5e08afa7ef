"""Codes a picture at the quantisers that the rate allows."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from codec.base.arrays import Bytes
from codec.h263.encoder.picture_coder import CodingResult, PictureCoder
from codec.h263.encoder.picture_parameters import PictureParameters
from codec.h263.rate.macroblock_layer import begin_picture, measure_deviations, new_model
from codec.h263.syntax.picture_layer import PictureHeader
from codec.h263.syntax.quantiser import HIGHEST_QP, LOWEST_QP
from codec.model.grid import Grid
from codec.resilience.refresh.base import ALWAYS_INTRA


class QuantiserControl:
    def __init__(self, coder: PictureCoder, grid: Grid) -> None:
        self._coder, self._grid = coder, grid
        self._deviations = np.zeros(grid.macroblocks)
        self._model = new_model()
        # Of a P picture's bits, the share that the model counts.
        self._counted = 1.0

    def code_at(self, header: PictureHeader, parameters: PictureParameters) -> CodingResult:
        """At the header's quantiser."""
        self._model["qp"], self._model["adaptive"] = header.qp, False
        return self._coder.code(header, parameters, self._model, self._deviations)

    def code_within(
        self,
        header: PictureHeader,
        parameters: PictureParameters,
        bits: float,
        predict: Callable[[], Bytes],
    ) -> CodingResult:
        """As near to so many bits as it can. `predict` compensates along the search's vectors."""
        if header.intra:
            return self._code_nearest(header, parameters, bits)
        source, forced = parameters.search_context.source, parameters.demands == ALWAYS_INTRA
        measure_deviations(source, predict(), self._grid, forced, self._deviations)
        begin_picture(self._model, self._deviations, bits * self._counted)
        header = header._replace(qp=int(self._model["qp"][0]))
        coded = self._coder.code(header, parameters, self._model, self._deviations)
        self._counted = coded.counted_bits / coded.bits
        return coded

    def _code_nearest(
        self, header: PictureHeader, parameters: PictureParameters, bits: float
    ) -> CodingResult:
        """TMN-8 has no model for intra pictures: bisect for the quantiser that comes nearest."""
        attempt = cache(lambda qp: self.code_at(header._replace(qp=qp), parameters))
        quantisers = range(LOWEST_QP, HIGHEST_QP + 1)
        fits = bisect_left(quantisers, True, key=lambda qp: attempt(qp).bits <= bits)
        either_side = map(attempt, quantisers[max(fits - 1, 0) : fits + 1])
        return min(either_side, key=lambda coded: abs(coded.bits - bits))
