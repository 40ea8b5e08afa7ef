"""The hybrid coding loop: motion search, coding and reconstruction, for pictures of one size."""

import math
from copy import copy, deepcopy
from functools import partial
from typing import Any

import numpy as np

from codec.base.arrays import Bytes, Floats, Records, frozen
from codec.base.jit import kernel
from codec.dsp.blocks import GREY
from codec.dsp.interpolation import window_of
from codec.dsp.prediction import Motion, ReferenceList, predict_macroblock
from codec.h263.decision.base import USUAL_LAGRANGE
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.encoder.end_to_end_distortion import EndToEndDistortion
from codec.h263.encoder.forced_updating import ForcedUpdating
from codec.h263.encoder.headers import PictureHeaders
from codec.h263.encoder.loss_costs import NO_LOSS_COSTS
from codec.h263.encoder.picture_coder import CodingResult, PictureCoder
from codec.h263.encoder.picture_parameters import PictureParameters
from codec.h263.encoder.quantiser_control import QuantiserControl
from codec.h263.encoder.reference_history import ReferenceChoice
from codec.h263.encoder.reference_sorting import sort_references
from codec.h263.encoder.settings import H263Settings
from codec.h263.rate.picture_layer import BitAllocator
from codec.h263.syntax.formats import Format
from codec.h263.syntax.halves import join_halves
from codec.h263.syntax.parsed import ParsedPicture, Received
from codec.h263.syntax.picture_layer import PictureHeader
from codec.h263.syntax.picture_syntax import syntax_of
from codec.h263.syntax.residuals import residuals_of
from codec.h263.syntax.vector_bits import vector_code_lengths
from codec.h263.syntax.windows import windows_of
from codec.interface.codec import EncoderConfig
from codec.interface.settings import DEFAULT_QP
from codec.model.coded_picture import CodedPicture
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
from codec.video.padding import pad

# Later pictures inherit an intra picture's distortion, so it counts up to this many times.
_INTRA_DISTORTION_WEIGHT = 3
_MACROBLOCK_SIDE = 16


class CodingLoop:
    """Codes the pictures of one format.

    It decodes each coded picture with its own `decoder`, and predicts from the result.
    """

    def __init__(
        self, settings: H263Settings, config: EncoderConfig, stream_format: Format
    ) -> None:
        self.settings = settings
        self._assumptions = config.assumptions or settings.assumptions
        self.format = stream_format
        self._split_residual = config.split_residual
        syntax = syntax_of(stream_format, False, 0)
        self._code_lengths = vector_code_lengths(syntax.vector_code, syntax.references)
        self._headers = PictureHeaders(stream_format, config.frame_rate)
        segment_of = settings.sync.segments(stream_format.grid)
        # A picture has this many segments, before any that are added while it is coded.
        self.segment_count = (int(segment_of[-1]) + 1) << config.split_residual
        macroblock_count = stream_format.grid.macroblocks
        self._search_limits = settings.search_limits
        self._search_results = new_search_results(
            segment_of, stream_format.references, self._search_limits.search_range
        )
        chosen = self._search_results.chosen
        chosen["chain"] = settings.entropy.chains(chosen["chain"])
        self._windows = frozen(windows_of(syntax, chosen, macroblock_count))
        self._four_vector_margin = math.inf
        if not stream_format.annexes.isdisjoint("FJ"):
            self._four_vector_margin = float(settings.mode_decision.four_vector_margin)
        coder = PictureCoder(
            stream_format, settings.speed_preset, settings.overlap_hints, config.split_residual
        )
        self._quantiser_control = QuantiserControl(coder, stream_format.grid)
        self._forced_updating = ForcedUpdating(macroblock_count)
        self._decoder = H263Decoder(stream_format, DecoderSettings())
        self._undecoded: Received | None = None
        self.end_to_end_distortion = None
        if settings.is_loss_aware:
            self.end_to_end_distortion = EndToEndDistortion(
                stream_format, self._assumptions, settings.estimate
            )
        # These describe the last picture: its QP, the share of its macroblocks that were not
        # skipped, and the risk to a segment of its mean length.
        self.mean_qp = float(settings.qp or DEFAULT_QP)
        self._coded_share = 1.0
        self._loss_probability = self._assumptions.loss_probability(0.0)

    def __deepcopy__(self, memo: dict[int, Any]) -> "CodingLoop":
        """Returns an independent copy, which shares all that never changes.

        That is quicker, and a copy of a read-only array would be writable.
        """
        shared = self.settings, self._assumptions, self.format, self._windows, self._code_lengths
        memo |= {id(each): each for each in shared}
        loop = copy(self)
        vars(loop).update(deepcopy(vars(self), memo))
        return loop

    @property
    def decoder(self) -> H263Decoder:
        """The decoder that holds the reference pictures.

        It decodes a picture only when that is needed, as feedback often replaces it before then.
        """
        if self._undecoded:
            self._decoder.decode_each(self._undecoded)
            self._undecoded = None
        return self._decoder

    def replace_references(self, other: H263Decoder) -> None:
        """Makes the reference pictures those of another decoder."""
        self._undecoded = None
        self._decoder.copy_state_from(other)

    def encode(
        self,
        number: int,
        picture: Bytes,
        references: ReferenceChoice,
        risks: Floats | None,
        allocator: BitAllocator | None,
    ) -> CodedPicture:
        """Codes picture `number`, as an intra picture if `references` names none.

        `risks` are those of a `PictureControl`. Without an `allocator`, the QP is fixed.
        """
        settings = self.settings
        intra = not references.numbers
        pressure = allocator.pressure if allocator else 1.0
        header = self._headers.next(number, intra, settings.qp or DEFAULT_QP)
        if references.lag:
            header = header._replace(order=ReferenceOrder(references.lag))
        search_context = self._search_context(
            frozen(pad(np.ascontiguousarray(picture), self.format.size, self.format.coded_size)),
            self.decoder.reference_list(references.length, header.rounding, references.lag),
            risks,
            self._lagrange_factor(False, pressure),
        )
        parameters = self._picture_parameters(number, search_context, intra, pressure)
        if settings.sorted_references and not intra:
            header, parameters = sort_references(header, parameters, settings.sorted_references)
        if allocator:
            target_bits = allocator.target_bits(number, intra)
            predict = partial(
                self._predict, parameters.search_context, parameters.search_results.chosen
            )
            result = self._quantiser_control.code_to_target(
                header, parameters, target_bits, predict
            )
        else:
            result = self._quantiser_control.code_at_fixed_qp(header, parameters)
        parsed = self._store_reference(number, header, result)
        return CodedPicture(
            number, number, result.segments, result.sizes, intra, references.numbers, parsed=parsed
        )

    def _lagrange_factor(self, intra: bool, pressure: float) -> float:
        """Returns λ / QP² for the next picture.

        It is raised under `pressure`, which means that even the highest QP takes too many bits.
        Otherwise it is lowered for an intra picture.
        """
        factor = self.settings.mode_decision.lagrange_factor
        if pressure > 1:
            return factor + USUAL_LAGRANGE * (pressure - 1)
        if intra:
            return factor / min(
                self.settings.intra_period or _INTRA_DISTORTION_WEIGHT, _INTRA_DISTORTION_WEIGHT
            )
        return factor

    def _search_context(
        self,
        source: Bytes,
        reference_list: ReferenceList,
        risks: Floats | None,
        lagrange_factor: float,
    ) -> SearchContext:
        """Returns the motion search's input: the source, the references and the vector costs."""
        settings = self.settings
        risks_steer_search = risks is not None
        if risks is None and self.end_to_end_distortion:
            risks = self.end_to_end_distortion.risks
            risks_steer_search = bool(settings.estimate and settings.estimate.steers_search)
        criterion = CRITERIA[settings.search.criterion]
        # Both λ and the risks are in units of SSD. Against SAD, they are divided by √λ.
        bit_cost = math.sqrt(lagrange_factor) * self.mean_qp
        risk_weight = risks_steer_search / max(bit_cost, 1.0)
        if criterion == SSD:
            bit_cost = lagrange_factor * self.mean_qp**2
            risk_weight = float(risks_steer_search)
        zero_bonus = settings.mode_decision.zero_bonus
        return SearchContext(
            source,
            reference_list,
            self._windows,
            _MACROBLOCK_SIDE,
            self.format.grid.columns,
            self._search_limits,
            VectorCosts(criterion, round(bit_cost), zero_bonus, self._code_lengths, risk_weight),
            NO_RISKS if risks is None else risks,
        )

    def _picture_parameters(
        self, number: int, search_context: SearchContext, intra: bool, pressure: float
    ) -> PictureParameters:
        """Runs the motion search, and gathers the mode penalties, intra refresh and loss costs."""
        settings = self.settings
        chosen = self._search_results.chosen
        macroblock_count = len(chosen)
        if intra:
            penalties = np.zeros((macroblock_count, MODES))
            demands = np.full(macroblock_count, ALWAYS_INTRA, np.uint8)
        else:
            settings.search.find(search_context, self._search_results)
            penalties = settings.mode_decision.penalties(search_context, self._search_results)
            refresh = settings.intra_refresh.at_loss(self._loss_probability)
            demands = np.maximum(
                refresh.demands(number, macroblock_count), self._forced_updating.demands
            )
        loss_costs = NO_LOSS_COSTS
        if self.end_to_end_distortion:
            loss_costs = self.end_to_end_distortion.loss_costs(
                number,
                search_context.source,
                lambda: self._predict(search_context, chosen),
                chosen,
                self.decoder,
            )
        return PictureParameters(
            search_context,
            self._search_results,
            penalties,
            demands,
            self._lagrange_factor(intra, pressure),
            self._four_vector_margin,
            settings.sync.rule(self._assumptions.ber, self._coded_share),
            loss_costs,
        )

    def _predict(self, search_context: SearchContext, chosen: Records) -> Bytes:
        """Returns the motion-compensated prediction along a search's `chosen` vectors."""
        prediction = np.full_like(search_context.source, GREY)
        if len(search_context.reference_list.starts):
            _compensate(prediction, search_context, self.format.grid, chosen)
        return prediction

    def _store_reference(
        self, number: int, header: PictureHeader, result: CodingResult
    ) -> ParsedPicture:
        """Makes a coded picture the newest reference, and updates the statistics."""
        macroblocks = result.macroblocks
        syntax = result.syntax
        residuals = residuals_of(syntax, macroblocks, result.levels)
        macroblocks.setflags(write=False)
        residuals.setflags(write=False)
        parsed = ParsedPicture(syntax, macroblocks, residuals, self._windows)
        parsed = parsed.with_order(header.order)
        received = parsed.as_received(1)
        self._undecoded = join_halves(received, received) if self._split_residual else received
        if self.end_to_end_distortion:
            self.end_to_end_distortion.add_picture(number, parsed, result.sizes, self.decoder)
        if self._assumptions.ber:
            mean_segment_bits = result.bits / len(result.sizes)
            self._loss_probability = self._assumptions.loss_probability(mean_segment_bits)
        self._forced_updating.count(macroblocks)
        self.mean_qp, self._coded_share = _mean_qp_and_coded_share(macroblocks)
        return parsed


@kernel
def _mean_qp_and_coded_share(macroblocks: Records) -> tuple[float, float]:
    """Returns the macroblocks' mean QP, and the share of them that are not skipped."""
    qp_sum = coded = 0
    for index in range(macroblocks.size):
        qp_sum += macroblocks[index].qp
        coded += macroblocks[index].mode != SKIPPED
    return qp_sum / macroblocks.size, coded / macroblocks.size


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
