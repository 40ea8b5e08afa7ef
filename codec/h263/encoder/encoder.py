"""The encoder: a picture at a time."""

import math
from dataclasses import replace

import numpy as np

from codec.base.arrays import Bytes, Records, frozen
from codec.base.jit import kernel
from codec.dsp.blocks import GREY
from codec.dsp.interpolation import window_of
from codec.dsp.prediction import Motion, predict_macroblock
from codec.h263.decision.base import USUAL_LAGRANGE
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.encoder.end_to_end_distortion import EndToEndDistortion
from codec.h263.encoder.forced_updating import ForcedUpdating
from codec.h263.encoder.headers import Headers
from codec.h263.encoder.loss_costs import SAFE
from codec.h263.encoder.picture_coder import CodingResult, PictureCoder
from codec.h263.encoder.picture_parameters import PictureParameters
from codec.h263.encoder.quantiser_control import QuantiserControl
from codec.h263.encoder.settings import H263Settings
from codec.h263.rate.picture_layer import BitAllocator
from codec.h263.syntax.halves import join_halves
from codec.h263.syntax.parsed import ParsedPicture
from codec.h263.syntax.picture_layer import PictureHeader
from codec.h263.syntax.picture_syntax import syntax_of
from codec.h263.syntax.residuals import residuals_of
from codec.h263.syntax.vector_bits import vector_code_lengths
from codec.h263.syntax.windows import windows_of
from codec.interface.codec import EncoderConfig
from codec.interface.settings import DEFAULT_QP
from codec.model.bitstream import bits_of
from codec.model.coded_picture import CodedPicture, LowDelayOrder
from codec.model.encoder import NO_CONTROL, Encoder, PictureControl, is_intra
from codec.model.grid import Grid, place_of
from codec.model.macroblock import MODES, motion_of
from codec.motion.search.context import SAD, SearchContext, VectorCosts, new_search_results
from codec.motion.search.risk import NO_RISKS
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.refresh.base import ALWAYS_INTRA
from codec.video.padding import crop, pad

# The pictures that follow an intra picture inherit its errors, which so count this many times.
_INTRA_WORTH = 3


class H263Encoder(Encoder):
    """Turns each picture into segments, predicting from its own decoder's view of the last."""

    def __init__(self, settings: H263Settings, config: EncoderConfig) -> None:
        self._settings = settings
        self._assumptions = config.assumptions or settings.assumptions
        size, frame_rate, split_residual = config.size, config.frame_rate, config.split_residual
        form = replace(settings.format_for(size, frame_rate), spare_pictures=config.spare_pictures)
        self.format = form
        self._split_residual, self._inter_syntax = split_residual, syntax_of(form, False, 0)
        self._headers, self._shape = Headers(form, frame_rate), (size.picture_bytes,)
        segment_of, count = settings.sync.segments(form.grid), form.grid.macroblocks
        self._limits, self._markers = settings.search_limits, settings.sync.rule
        self._search_results = new_search_results(segment_of, form.references, self._limits.reach)
        chosen = self._search_results.chosen
        chosen["chain"] = settings.entropy.chains(chosen["chain"])
        self._windows = frozen(windows_of(self._inter_syntax, chosen, count))
        coder = PictureCoder(form, settings.speed_preset, settings.overlap_hints, split_residual)
        self._control = QuantiserControl(coder, form.grid)
        self._forced_updating = ForcedUpdating(count)
        # Holds the references.
        self.decoder = H263Decoder(form, DecoderSettings())
        self.end_to_end_distortion = None
        if settings.is_loss_aware:
            self.end_to_end_distortion = EndToEndDistortion(
                form, self._assumptions, settings.estimate
            )
        self.allocator = None
        if budget := config.budget or settings.budget:
            segments = int(segment_of[-1]) + 1 << split_residual
            self.allocator = BitAllocator(
                budget, frame_rate, config.picture_count, settings.intra_period, segments
            )
        self._index = 0
        # No picture predicts from before an intra picture, or that would not end an error's spread.
        self._since_intra = 0
        self._mean_qp = float(settings.qp or DEFAULT_QP)
        self._segment_bits = 0.0
        self._order = LowDelayOrder()

    @property
    def reconstruction(self) -> Bytes:
        """What a decoder shows after the last picture, if nothing was lost."""
        return crop(self.decoder.pictures[0], self.format.coded_size, self.format.size)

    def encode(self, picture: Bytes, control: PictureControl = NO_CONTROL) -> CodedPicture:
        """Returns the next picture at once. It has no segments if rate control skips it."""
        size = self.format.size
        if picture.shape != self._shape or picture.dtype.char != "B":
            raise ValueError(f"a picture of {size} is {size.picture_bytes} flat bytes")
        intra = control.intra or is_intra(self._index, self._settings.intra_period)
        if intra or not self._skips():
            source = frozen(pad(np.ascontiguousarray(picture), size, self.format.coded_size))
            header = self._headers.next(self._index, intra, self._settings.qp or DEFAULT_QP)
            if control.lag and not intra:
                most = min(self._since_intra - 1, self.format.spare_pictures)
                header = header._replace(lag=min(control.lag, most))
            search_context = self._search_context(source, header, control)
            result = self._code(header, self._picture_parameters(search_context, intra))
            parsed = self._take_as_reference(header, result)
            coded = self._order.next(result.segments, result.sizes, intra, parsed)
        else:
            coded = self._order.next((), (), is_key=False)
        if self.allocator:
            self.allocator.count(self._index, intra, coded.segment_bits, self._mean_qp)
        self._index += 1
        return coded

    def charge(self, bits: int) -> None:
        if self.allocator:
            self.allocator.charge(bits)

    def _skips(self) -> bool:
        allocator = self.allocator
        return self._settings.skip_pictures and allocator is not None and allocator.buffer_is_full()

    def _lagrange_factor(self, intra: bool) -> float:
        factor = self._settings.mode_decision.lagrange_factor
        if self.allocator and self.allocator.pressure > 1:
            return factor + USUAL_LAGRANGE * (self.allocator.pressure - 1)
        return (
            factor / min(self._settings.intra_period or _INTRA_WORTH, _INTRA_WORTH)
            if intra
            else factor
        )

    def _search_context(
        self, source: Bytes, header: PictureHeader, control: PictureControl
    ) -> SearchContext:
        settings, syntax = self._settings, self._inter_syntax
        risks, steers = control.risks, True
        if risks is None:
            risks = self.end_to_end_distortion.risks if self.end_to_end_distortion else NO_RISKS
            steers = bool(settings.estimate and settings.estimate.steers_search)
        bit = math.sqrt(self._lagrange_factor(False)) * self._mean_qp
        bonus, weight = settings.mode_decision.zero_bonus, steers / max(bit, 1.0)
        usable = min(self._since_intra - header.lag, self.format.references)
        code_lengths = vector_code_lengths(syntax.vector_code, syntax.references)
        return SearchContext(
            source=source,
            reference_list=self.decoder.reference_list(usable, header.rounding, header.lag),
            windows=self._windows,
            side=16,
            columns=syntax.grid.columns,
            limits=self._limits,
            vector_costs=VectorCosts(SAD, round(bit), bonus, code_lengths, weight),
            risks=risks,
        )

    def _picture_parameters(self, search_context: SearchContext, intra: bool) -> PictureParameters:
        """Searches for motion, and gathers what mode decision and refresh ask for."""
        settings, chosen = self._settings, self._search_results.chosen
        decision, count = settings.mode_decision, len(chosen)
        if intra:
            penalties, demands = np.zeros((count, MODES)), np.full(count, ALWAYS_INTRA, np.uint8)
        else:
            settings.search.find(search_context, self._search_results)
            penalties = decision.penalties(search_context, self._search_results)
            refresh = settings.intra_refresh.at_loss(self._assumptions.chance(self._segment_bits))
            demands = np.maximum(refresh.demands(self._index, count), self._forced_updating.demands)
        loss_costs = SAFE
        if self.end_to_end_distortion:
            arguments = (
                self._index,
                search_context.source,
                lambda: self._predict(search_context),
                chosen,
            )
            loss_costs = self.end_to_end_distortion.loss_costs(*arguments, self.decoder)
        allows_four = not self.format.annexes.isdisjoint("FJ")
        return PictureParameters(
            search_context=search_context,
            search_results=self._search_results,
            penalties=penalties,
            demands=demands,
            lagrange_factor=self._lagrange_factor(intra),
            four_vector_margin=float(decision.four_vector_margin) if allows_four else math.inf,
            markers=self._markers,
            loss_costs=loss_costs,
        )

    def _predict(self, search_context: SearchContext) -> Bytes:
        """Along the vectors that the search found last."""
        prediction = np.full_like(search_context.source, GREY)
        if self._since_intra:
            _compensate(prediction, search_context, self.format.grid, self._search_results.chosen)
        return prediction

    def _code(self, header: PictureHeader, parameters: PictureParameters) -> CodingResult:
        if not self.allocator:
            return self._control.code_at(header, parameters)
        bits = self.allocator.target_bits(self._index, header.intra)
        return self._control.code_within(
            header, parameters, bits, lambda: self._predict(parameters.search_context)
        )

    def _take_as_reference(self, header: PictureHeader, coded: CodingResult) -> ParsedPicture:
        macroblocks, syntax = coded.macroblocks, coded.syntax
        residuals = frozen(residuals_of(syntax, macroblocks, coded.levels))
        parsed = ParsedPicture(syntax, frozen(macroblocks), residuals, self._windows)
        parsed = parsed.lagging(header.lag)
        received = parsed.for_all(1)
        self.decoder.decode_each(
            join_halves(received, received) if self._split_residual else received
        )
        if self.end_to_end_distortion:
            self.end_to_end_distortion.note(self._index, parsed, coded.sizes, self.decoder)
        self._since_intra = 1 if header.intra else self._since_intra + 1
        self._segment_bits = bits_of(coded.sizes) / len(coded.sizes)
        self._forced_updating.count(macroblocks)
        if self.allocator:
            self._mean_qp = sum(macroblocks["qp"].tolist()) / len(macroblocks)
        return parsed


@kernel
def _compensate(
    prediction: Bytes, search_context: SearchContext, grid: Grid, chosen: Records
) -> None:
    # An intra picture meets the vectors of the one before, whose references it may lack.
    oldest = search_context.reference_list.starts.size - 1
    for index in range(chosen.size):
        window, place = (
            window_of(search_context.windows, chosen[index].segment),
            place_of(grid, index),
        )
        vx, vy, reference = motion_of(chosen[index], 0)
        motion = Motion(vx, vy, min(reference, oldest))
        predict_macroblock(prediction, search_context.reference_list, window, place, motion)
