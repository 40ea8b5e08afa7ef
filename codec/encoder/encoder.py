"""The encoder: a picture at a time."""

import math
from bisect import bisect_left
from fractions import Fraction
from functools import cache

import numpy as np

from codec.arrays import Bytes, Records, frozen
from codec.concealment.copy import Copy
from codec.decision.rate_distortion import RateDistortion
from codec.decoder.decoder import Decoder
from codec.encoder.forced_updating import ForcedUpdating
from codec.encoder.macroblock_coder import Brief
from codec.encoder.picture_coder import CodedPicture, code_picture
from codec.encoder.settings import DEFAULT_QP, EncoderSettings
from codec.h263.formats import Grid, grid_for, place_of
from codec.h263.macroblock import MODES
from codec.h263.parser import ParsedPicture
from codec.h263.picture_layer import PICTURE_CLOCK, PictureHeader
from codec.h263.quantiser import HIGHEST_QP, LOWEST_QP
from codec.h263.residuals import residuals_of
from codec.jit import kernel
from codec.pixels.prediction import predict_macroblock
from codec.rate.macroblock_layer import begin_picture, measure_deviations, new_model
from codec.rate.picture_layer import BitAllocator, Budget, is_intra
from codec.refresh.base import ALWAYS_INTRA
from codec.search.base import MATCH, Scene
from codec.video.size import Size


class Encoder:
    """Turns each picture into segments, predicting from a decoder's view of the last.

    Rate control needs to know how many `pictures` will come. A `budget` stands in for
    `settings.bitrate` where more than the stream itself must fit in the rate.
    """

    def __init__(
        self,
        settings: EncoderSettings,
        size: Size,
        rate: Fraction,
        pictures: int,
        budget: Budget | None = None,
    ) -> None:
        self._settings = settings
        self._size = size
        self._grid = grid_for(size)
        # Above the clock's rate, temporal references would repeat.
        self._ticks_per_picture = max(PICTURE_CLOCK / rate, Fraction(1))
        self._segment_start = settings.sync.segment_starts(self._grid)
        self._decoder = Decoder(size, Copy())
        self._forced_updating = ForcedUpdating(self._grid.macroblocks)
        self._matches = np.zeros(self._grid.macroblocks, MATCH)
        self._prediction = np.zeros(size.picture_bytes, np.uint8)
        self._deviations = np.zeros(self._grid.macroblocks)
        self._model = new_model()
        self._index = 0
        self._mean_qp = float(settings.qp or DEFAULT_QP)
        self._allocator = None
        if budget := budget or settings.budget:
            segments = len(set(self._segment_start))
            self._allocator = BitAllocator(budget, rate, pictures, settings.intra_period, segments)

    @property
    def reconstruction(self) -> Bytes:
        """What a decoder shows after the last picture, if nothing was lost."""
        picture: Bytes = self._decoder.pictures[0]
        return picture

    def encode(self, picture: Bytes) -> tuple[bytes, ...]:
        """The segments of the next picture: none, if rate control skips it."""
        if picture.shape != (self._size.picture_bytes,) or picture.dtype != np.uint8:
            raise ValueError(f"a picture of {self._size} is {self._size.picture_bytes} flat bytes")
        intra = is_intra(self._index, self._settings.intra_period)
        segments: tuple[bytes, ...] = ()
        if intra or not self._skips():
            coded = self._code(self._brief(frozen(np.ascontiguousarray(picture)), intra))
            self._take_as_reference(coded)
            segments = coded.segments
        if self._allocator:
            self._allocator.count(self._index, list(map(len, segments)), self._mean_qp)
        self._index += 1
        return segments

    def _skips(self) -> bool:
        allocator = self._allocator
        return self._settings.skip_pictures and allocator is not None and allocator.buffer_is_full()

    def _brief(self, source: Bytes, intra: bool) -> Brief:
        """Searches for motion, and gathers what mode decision and refresh ask for."""
        decision, count = self._settings.mode_decision, self._grid.macroblocks
        factor = decision.lagrange_factor
        if self._allocator:
            factor += RateDistortion.lagrange_factor * (self._allocator.pressure - 1)
        if intra:
            penalties, demands = np.zeros((count, MODES)), np.full(count, ALWAYS_INTRA, np.uint8)
        else:
            scene = Scene(
                source=source,
                reference=self.reconstruction,
                canvas=self._prediction,
                grid=self._grid,
                segment_start=self._segment_start,
                bit_cost=round(math.sqrt(factor) * self._mean_qp),
                zero_bonus=decision.zero_bonus,
            )
            self._settings.search.find(scene, self._matches)
            _compensate(self._prediction, self.reconstruction, self._grid, self._matches)
            penalties = decision.penalties(scene, self._matches)
            refresh = self._settings.intra_refresh.demands(self._index, count)
            demands = np.maximum(refresh, self._forced_updating.demands())
        return Brief(
            grid=self._grid,
            intra=intra,
            source=source,
            reference=self.reconstruction,
            prediction=self._prediction,
            matches=self._matches,
            penalties=penalties,
            demands=demands,
            segment_start=self._segment_start,
            lagrange_factor=factor,
        )

    def _code(self, brief: Brief) -> CodedPicture:
        if not self._allocator:
            return self._code_at(brief, self._settings.qp or DEFAULT_QP)
        target = self._allocator.target_bits(self._index)
        if brief.intra:
            return self._code_nearest(brief, target)
        forced = brief.demands == ALWAYS_INTRA
        measure_deviations(brief.source, brief.prediction, brief.grid, forced, self._deviations)
        begin_picture(self._model, self._deviations, target)
        return self._code_with_model(brief)

    def _code_nearest(self, brief: Brief, target_bits: float) -> CodedPicture:
        """TMN-8 has no model for intra pictures: bisect for the quantiser that comes nearest."""
        attempt = cache(lambda qp: self._code_at(brief, qp))
        quantisers = range(LOWEST_QP, HIGHEST_QP + 1)
        fits = bisect_left(quantisers, True, key=lambda qp: attempt(qp).bits <= target_bits)
        either_side = map(attempt, quantisers[max(fits - 1, 0) : fits + 1])
        return min(either_side, key=lambda coded: abs(coded.bits - target_bits))

    def _code_at(self, brief: Brief, qp: int) -> CodedPicture:
        self._model["qp"], self._model["adaptive"] = qp, False
        return self._code_with_model(brief)

    def _code_with_model(self, brief: Brief) -> CodedPicture:
        time = round(self._index * self._ticks_per_picture) % 256
        header = PictureHeader(time, self._size, brief.intra, int(self._model["qp"][0]))
        return code_picture(header, brief, self._model, self._deviations)

    def _take_as_reference(self, coded: CodedPicture) -> None:
        residuals = residuals_of(coded.macroblocks, coded.levels)
        one_segment = np.zeros(self._grid.macroblocks, np.int16)
        self._decoder.decode(
            ParsedPicture(frozen(coded.macroblocks), frozen(residuals), frozen(one_segment), 1)
        )
        self._forced_updating.count(coded.macroblocks)
        self._mean_qp = float(coded.macroblocks["qp"].mean())


@kernel
def _compensate(prediction: Bytes, reference: Bytes, grid: Grid, matches: Records) -> None:
    for index in range(matches.size):
        vx, vy = int(matches[index].vx), int(matches[index].vy)
        predict_macroblock(prediction, reference, place_of(grid, index), vx, vy)
