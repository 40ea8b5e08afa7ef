"""The H.263 encoder's top level: motion search, rate control and coding, for each picture."""

import math
from dataclasses import replace
from functools import partial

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
from codec.h263.encoder.loss_costs import NO_LOSS_COSTS
from codec.h263.encoder.picture_coder import CodingResult, PictureCoder
from codec.h263.encoder.picture_parameters import PictureParameters
from codec.h263.encoder.quantiser_control import QuantiserControl
from codec.h263.encoder.reference_sorting import sort_references
from codec.h263.encoder.settings import H263Settings
from codec.h263.rate.picture_layer import ALLOCATORS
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
from codec.model.macroblock import MODES, SKIPPED, motion_of
from codec.model.reference_order import ReferenceOrder
from codec.motion.search.context import (
    CRITERIA,
    SSD,
    SearchContext,
    VectorCosts,
    new_search_results,
)
from codec.motion.search.risk import NO_RISKS
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.refresh.base import ALWAYS_INTRA
from codec.video.padding import crop, pad

# Later pictures inherit an intra picture's distortion, so it counts up to this many times.
_INTRA_DISTORTION_WEIGHT = 3


class H263Encoder(Encoder):
    """Encodes one H.263 stream, a picture at a time.

    It decodes each coded picture with its own `decoder`, and predicts from the result.
    """

    def __init__(self, settings: H263Settings, config: EncoderConfig) -> None:
        self._settings = settings
        self._assumptions = config.assumptions or settings.assumptions
        size = config.size
        frame_rate = config.frame_rate
        split_residual = config.split_residual
        stream_format = replace(
            settings.format_for(size, frame_rate), spare_pictures=config.spare_pictures
        )
        self.format = stream_format
        self._split_residual = split_residual
        self._inter_syntax = syntax_of(stream_format, False, 0)
        self._headers = Headers(stream_format, frame_rate)
        self._picture_shape = (size.picture_bytes,)
        segment_of = settings.sync.segments(stream_format.grid)
        macroblock_count = stream_format.grid.macroblocks
        self._search_limits = settings.search_limits
        # The share of the last picture's macroblocks that were not skipped.
        self._coded_share = 1.0
        self._search_results = new_search_results(
            segment_of, stream_format.references, self._search_limits.search_range
        )
        chosen = self._search_results.chosen
        chosen["chain"] = settings.entropy.chains(chosen["chain"])
        # They are frozen where they are used, because a deep copy of an array is writable.
        self._windows = windows_of(self._inter_syntax, chosen, macroblock_count)
        coder = PictureCoder(
            stream_format, settings.speed_preset, settings.overlap_hints, split_residual
        )
        self._quantiser_control = QuantiserControl(coder, stream_format.grid)
        self._forced_updating = ForcedUpdating(macroblock_count)
        # The encoder's own decoder holds the reference pictures.
        self.decoder = H263Decoder(stream_format, DecoderSettings())
        self.end_to_end_distortion = None
        if settings.is_loss_aware:
            self.end_to_end_distortion = EndToEndDistortion(
                stream_format, self._assumptions, settings.estimate
            )
        self.allocator = None
        if budget := config.budget or settings.budget:
            segment_count = (int(segment_of[-1]) + 1) << split_residual
            self.allocator = ALLOCATORS[settings.rate_control](
                budget,
                frame_rate,
                config.picture_count,
                settings.intra_period,
                segment_count,
                config.size.macroblocks.area,
            )
        self._picture_number = config.first_picture
        # This counts the pictures coded since the last intra picture, that one included. No picture
        # predicts from an older one, so that an intra picture always ends error propagation.
        self._since_intra = 0
        self._mean_qp = float(settings.qp or DEFAULT_QP)
        self._mean_segment_bits = 0.0
        self._order = LowDelayOrder(config.first_picture)

    @property
    def reconstruction(self) -> Bytes:
        """The last picture as a decoder shows it, if nothing was lost."""
        return crop(self.decoder.pictures[0], self.format.coded_size, self.format.size)

    def encode(self, picture: Bytes, control: PictureControl = NO_CONTROL) -> CodedPicture:
        """Encodes a picture without delay. The result has no segments if rate control skips it."""
        size = self.format.size
        if picture.shape != self._picture_shape or picture.dtype.char != "B":
            raise ValueError(f"a picture of {size} is {size.picture_bytes} flat bytes")
        intra = control.key or is_intra(self._picture_number, self._settings.intra_period)
        intra = intra or not self._since_intra
        if intra or not self._should_skip():
            source = frozen(pad(np.ascontiguousarray(picture), size, self.format.coded_size))
            header = self._headers.next(
                self._picture_number, intra, self._settings.qp or DEFAULT_QP
            )
            if control.lag and not intra:
                largest_lag = min(self._since_intra - 1, self.format.spare_pictures)
                header = header._replace(order=ReferenceOrder(min(control.lag, largest_lag)))
            search_context = self._search_context(source, header, control)
            parameters = self._picture_parameters(search_context, intra)
            if (most_moved := self._settings.sorted_references) and not intra:
                header, parameters = sort_references(header, parameters, most_moved)
            result = self._code(header, parameters)
            parsed = self._store_reference(header, result)
            coded = self._order.next(result.segments, result.sizes, intra, parsed)
        else:
            coded = self._order.next((), (), is_key=False)
        if self.allocator:
            self.allocator.count(self._picture_number, intra, coded.segment_bits, self._mean_qp)
        self._picture_number += 1
        return coded

    def charge(self, bits: int) -> None:
        if self.allocator:
            self.allocator.charge(bits)

    def _should_skip(self) -> bool:
        allocator = self.allocator
        return self._settings.skip_pictures and allocator is not None and allocator.buffer_is_full()

    def _lagrange_factor(self, intra: bool) -> float:
        """Returns λ / QP² for the next picture.

        It is raised while even the highest QP takes too many bits. Otherwise it is lowered for an
        intra picture.
        """
        factor = self._settings.mode_decision.lagrange_factor
        if self.allocator and self.allocator.pressure > 1:
            return factor + USUAL_LAGRANGE * (self.allocator.pressure - 1)
        if intra:
            return factor / min(
                self._settings.intra_period or _INTRA_DISTORTION_WEIGHT, _INTRA_DISTORTION_WEIGHT
            )
        return factor

    def _search_context(
        self, source: Bytes, header: PictureHeader, control: PictureControl
    ) -> SearchContext:
        """Returns the motion search's input: the source, the references and the vector costs."""
        settings = self._settings
        syntax = self._inter_syntax
        risks = control.risks
        risks_steer_search = True
        if risks is None:
            risks = self.end_to_end_distortion.risks if self.end_to_end_distortion else NO_RISKS
            risks_steer_search = bool(settings.estimate and settings.estimate.steers_search)
        criterion = CRITERIA[settings.search.criterion]
        # Both λ and the risks are in units of SSD. Against SAD, they are divided by √λ.
        bit_cost = math.sqrt(self._lagrange_factor(False)) * self._mean_qp
        risk_weight = risks_steer_search / max(bit_cost, 1.0)
        if criterion == SSD:
            bit_cost = self._lagrange_factor(False) * self._mean_qp**2
            risk_weight = float(risks_steer_search)
        zero_bonus = settings.mode_decision.zero_bonus
        lag = header.order.lag
        usable_references = min(self._since_intra - lag, self.format.references)
        code_lengths = vector_code_lengths(syntax.vector_code, syntax.references)
        return SearchContext(
            source=source,
            reference_list=self.decoder.reference_list(usable_references, header.rounding, lag),
            windows=frozen(self._windows),
            side=16,
            columns=syntax.grid.columns,
            limits=self._search_limits,
            vector_costs=VectorCosts(
                criterion, round(bit_cost), zero_bonus, code_lengths, risk_weight
            ),
            risks=risks,
        )

    def _picture_parameters(self, search_context: SearchContext, intra: bool) -> PictureParameters:
        """Runs the motion search, and gathers the mode penalties, intra refresh and loss costs."""
        settings = self._settings
        chosen = self._search_results.chosen
        decision = settings.mode_decision
        macroblock_count = len(chosen)
        if intra:
            penalties = np.zeros((macroblock_count, MODES))
            demands = np.full(macroblock_count, ALWAYS_INTRA, np.uint8)
        else:
            settings.search.find(search_context, self._search_results)
            penalties = decision.penalties(search_context, self._search_results)
            refresh = settings.intra_refresh.at_loss(
                self._assumptions.loss_probability(self._mean_segment_bits)
            )
            demands = np.maximum(
                refresh.demands(self._picture_number, macroblock_count),
                self._forced_updating.demands,
            )
        loss_costs = NO_LOSS_COSTS
        if self.end_to_end_distortion:
            loss_costs = self.end_to_end_distortion.loss_costs(
                self._picture_number,
                search_context.source,
                lambda: self._predict(search_context, chosen),
                chosen,
                self.decoder,
            )
        allows_four_vectors = not self.format.annexes.isdisjoint("FJ")
        return PictureParameters(
            search_context=search_context,
            search_results=self._search_results,
            penalties=penalties,
            demands=demands,
            lagrange_factor=self._lagrange_factor(intra),
            four_vector_margin=float(decision.four_vector_margin)
            if allows_four_vectors
            else math.inf,
            markers=settings.sync.rule(self._assumptions.ber, self._coded_share),
            loss_costs=loss_costs,
        )

    def _predict(self, search_context: SearchContext, chosen: Records) -> Bytes:
        """Returns the motion-compensated prediction along a search's `chosen` vectors."""
        prediction = np.full_like(search_context.source, GREY)
        if self._since_intra:
            _compensate(prediction, search_context, self.format.grid, chosen)
        return prediction

    def _code(self, header: PictureHeader, parameters: PictureParameters) -> CodingResult:
        """Codes the picture at the fixed QP, or to the size that rate control asks for."""
        if not self.allocator:
            return self._quantiser_control.code_at_fixed_qp(header, parameters)
        target_bits = self.allocator.target_bits(self._picture_number, header.intra)
        predict = partial(
            self._predict, parameters.search_context, parameters.search_results.chosen
        )
        return self._quantiser_control.code_to_target(header, parameters, target_bits, predict)

    def _store_reference(self, header: PictureHeader, result: CodingResult) -> ParsedPicture:
        """Reconstructs a coded picture as the newest reference, and updates the statistics."""
        macroblocks = result.macroblocks
        syntax = result.syntax
        residuals = frozen(residuals_of(syntax, macroblocks, result.levels))
        parsed = ParsedPicture(syntax, frozen(macroblocks), residuals, frozen(self._windows))
        parsed = parsed.with_order(header.order)
        received = parsed.as_received(1)
        self.decoder.decode_each(
            join_halves(received, received) if self._split_residual else received
        )
        if self.end_to_end_distortion:
            self.end_to_end_distortion.add_picture(
                self._picture_number, parsed, result.sizes, self.decoder
            )
        self._since_intra = 1 if header.intra else self._since_intra + 1
        self._mean_segment_bits = bits_of(result.sizes) / len(result.sizes)
        self._forced_updating.count(macroblocks)
        self._coded_share = np.count_nonzero(macroblocks["mode"] != SKIPPED) / len(macroblocks)
        if self.allocator:
            self._mean_qp = sum(macroblocks["qp"].tolist()) / len(macroblocks)
        return parsed


@kernel
def _compensate(
    prediction: Bytes, search_context: SearchContext, grid: Grid, chosen: Records
) -> None:
    """Writes a whole motion-compensated picture into `prediction`, which is flat 4:2:0.

    `chosen` has a record for each macroblock, of which the first vector is used, in half pixels.
    """
    # An intra picture has no motion search, so `chosen` still holds the previous picture's vectors.
    # Those may point to a reference that is no longer in the list.
    oldest = search_context.reference_list.starts.size - 1
    for index in range(chosen.size):
        window = window_of(search_context.windows, chosen[index].segment)
        place = place_of(grid, index)
        vx, vy, reference = motion_of(chosen[index], 0)
        motion = Motion(vx, vy, min(reference, oldest))
        predict_macroblock(prediction, search_context.reference_list, window, place, motion)
