"""The encoder: a picture at a time."""

import math
from bisect import bisect_left
from fractions import Fraction
from functools import cache

import numpy as np

from codec.arrays import Bytes, Records, frozen
from codec.bitstream import Sizes
from codec.decision.rate_distortion import RateDistortion
from codec.decoder.decoder import Decoder
from codec.decoder.settings import DecoderSettings
from codec.encoder.brief import Brief
from codec.encoder.forced_updating import ForcedUpdating
from codec.encoder.headers import Headers
from codec.encoder.picture_coder import CodedPicture, PictureCoder
from codec.encoder.settings import DEFAULT_QP, EncoderSettings
from codec.h263.formats import Grid, place_of
from codec.h263.macroblock import MODES, motion_of
from codec.h263.parsed import ParsedPicture
from codec.h263.picture_layer import PictureHeader
from codec.h263.quantiser import HIGHEST_QP, LOWEST_QP
from codec.h263.residuals import residuals_of
from codec.h263.syntax import syntax_of
from codec.h263.windows import window_of, windows_of
from codec.jit import kernel
from codec.pixels.prediction import predict_macroblock
from codec.rate.macroblock_layer import begin_picture, measure_deviations, new_model
from codec.rate.picture_layer import BitAllocator, Budget, is_intra
from codec.refresh.base import ALWAYS_INTRA
from codec.search.scene import SAD, Prices, Scene, new_findings
from codec.video.padding import crop, pad
from codec.video.size import Size

# The pictures that follow an intra picture inherit its errors, which so count this many times.
_INTRA_WORTH = 3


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
        self.format = form = settings.format_for(size, rate)
        self._headers = Headers(form, rate)
        segment_of, count = settings.sync.segments(form.grid), form.grid.macroblocks
        self._limits = settings.search_limits
        self._findings = new_findings(segment_of, form.references, self._limits.reach)
        chosen = self._findings.chosen
        chosen["chain"] = settings.entropy.chains(chosen["chain"])
        segments = int(segment_of[-1]) + 1
        self._windows = frozen(windows_of(syntax_of(form, False, 0), chosen, segments))
        self._coder = PictureCoder(form, settings.diligence, settings.overlap_hints)
        self._decoder = Decoder(form, DecoderSettings())
        self._forced_updating = ForcedUpdating(count)
        self._deviations = np.zeros(count)
        self._model = new_model()
        self._index = 0
        # Of the last picture.
        self.sizes: Sizes = ()
        # No picture predicts from before an intra picture, or that would not end an error's spread.
        self._usable_references = 0
        self._mean_qp = float(settings.qp or DEFAULT_QP)
        self._allocator = None
        if budget := budget or settings.budget:
            self._allocator = BitAllocator(budget, rate, pictures, settings.intra_period, segments)

    @property
    def reconstruction(self) -> Bytes:
        """What a decoder shows after the last picture, if nothing was lost."""
        return crop(self._decoder.pictures[0], self.format.coded_size, self.format.size)

    def encode(self, picture: Bytes) -> tuple[bytes, ...]:
        """The segments of the next picture: none, if rate control skips it."""
        size = self.format.size
        if picture.shape != (size.picture_bytes,) or picture.dtype != np.uint8:
            raise ValueError(f"a picture of {size} is {size.picture_bytes} flat bytes")
        intra = is_intra(self._index, self._settings.intra_period)
        segments: tuple[bytes, ...] = ()
        self.sizes = ()
        if intra or not self._skips():
            source = frozen(pad(np.ascontiguousarray(picture), size, self.format.coded_size))
            header = self._headers.next(self._index, intra, self._settings.qp or DEFAULT_QP)
            coded = self._code(header, self._brief(source, header))
            self._take_as_reference(header, coded)
            segments, self.sizes = coded.segments, coded.sizes
        if self._allocator:
            self._allocator.count(self._index, self.sizes, self._mean_qp)
        self._index += 1
        return segments

    def _skips(self) -> bool:
        allocator = self._allocator
        return self._settings.skip_pictures and allocator is not None and allocator.buffer_is_full()

    def _brief(self, source: Bytes, header: PictureHeader) -> Brief:
        """Searches for motion, and gathers what mode decision and refresh ask for."""
        settings, syntax, count = self._settings, header.syntax, len(self._deviations)
        decision = settings.mode_decision
        factor = decision.lagrange_factor
        if self._allocator:
            factor += RateDistortion.lagrange_factor * (self._allocator.pressure - 1)
        bit = round(math.sqrt(factor) * self._mean_qp)
        if header.intra and factor == decision.lagrange_factor:
            factor /= min(settings.intra_period or _INTRA_WORTH, _INTRA_WORTH)
        scene = Scene(
            source=source,
            memory=self._decoder.memory(self._usable_references, header.rounding),
            windows=self._windows,
            side=16,
            columns=syntax.grid.columns,
            limits=self._limits,
            prices=Prices(SAD, bit, decision.zero_bonus, syntax.vector_code, syntax.references),
        )
        if header.intra:
            penalties, demands = np.zeros((count, MODES)), np.full(count, ALWAYS_INTRA, np.uint8)
        else:
            settings.search.find(scene, self._findings)
            penalties = decision.penalties(scene, self._findings)
            refresh = settings.intra_refresh.demands(self._index, count)
            demands = np.maximum(refresh, self._forced_updating.demands)
        allows_four = syntax.overlapped or syntax.deblocked
        return Brief(
            scene=scene,
            findings=self._findings,
            penalties=penalties,
            demands=demands,
            lagrange_factor=factor,
            four_vector_margin=float(decision.four_vector_margin) if allows_four else math.inf,
        )

    def _code(self, header: PictureHeader, brief: Brief) -> CodedPicture:
        if not self._allocator:
            return self._code_at(header, brief)
        target = self._allocator.target_bits(self._index)
        if header.intra:
            return self._code_nearest(header, brief, target)
        grid, source, forced = self.format.grid, brief.scene.source, brief.demands == ALWAYS_INTRA
        prediction = np.empty_like(source)
        _compensate(prediction, brief.scene, grid, self._findings.chosen)
        measure_deviations(source, prediction, grid, forced, self._deviations)
        begin_picture(self._model, self._deviations, target)
        header = header._replace(qp=int(self._model["qp"][0]))
        return self._coder.code(header, brief, self._model, self._deviations)

    def _code_nearest(self, header: PictureHeader, brief: Brief, bits: float) -> CodedPicture:
        """TMN-8 has no model for intra pictures: bisect for the quantiser that comes nearest."""
        attempt = cache(lambda qp: self._code_at(header._replace(qp=qp), brief))
        quantisers = range(LOWEST_QP, HIGHEST_QP + 1)
        fits = bisect_left(quantisers, True, key=lambda qp: attempt(qp).bits <= bits)
        either_side = map(attempt, quantisers[max(fits - 1, 0) : fits + 1])
        return min(either_side, key=lambda coded: abs(coded.bits - bits))

    def _code_at(self, header: PictureHeader, brief: Brief) -> CodedPicture:
        self._model["qp"], self._model["adaptive"] = header.qp, False
        return self._coder.code(header, brief, self._model, self._deviations)

    def _take_as_reference(self, header: PictureHeader, coded: CodedPicture) -> None:
        field = coded.macroblocks
        residuals = frozen(residuals_of(header.syntax, field, coded.levels))
        self._decoder.decode(ParsedPicture(header.syntax, frozen(field), residuals, self._windows))
        earlier = 0 if header.intra else self._usable_references
        self._usable_references = min(earlier + 1, self.format.references)
        self._forced_updating.count(field)
        if self._allocator:
            self._mean_qp = float(field["qp"].mean())


@kernel
def _compensate(prediction: Bytes, scene: Scene, grid: Grid, chosen: Records) -> None:
    for index in range(chosen.size):
        window, place = window_of(scene.windows, chosen[index].segment), place_of(grid, index)
        predict_macroblock(prediction, scene.memory, window, place, motion_of(chosen[index], 0))
