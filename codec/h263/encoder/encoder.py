"""The encoder: a picture at a time."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats, Records, frozen
from codec.base.jit import kernel
from codec.dsp.blocks import GREY
from codec.dsp.interpolation import window_of
from codec.dsp.prediction import Motion, predict_macroblock
from codec.h263.decision.base import USUAL_LAGRANGE
from codec.h263.decoder.decoder import Decoder
from codec.h263.encoder.brief import Brief
from codec.h263.encoder.exposure import SAFE
from codec.h263.encoder.forced_updating import ForcedUpdating
from codec.h263.encoder.foresight import Foresight
from codec.h263.encoder.headers import Headers
from codec.h263.encoder.picture_coder import CodedPicture, PictureCoder
from codec.h263.encoder.quantiser_control import QuantiserControl
from codec.h263.encoder.settings import DEFAULT_QP, EncoderSettings
from codec.h263.rate.picture_layer import BitAllocator
from codec.h263.syntax.halves import join_halves
from codec.h263.syntax.parsed import ParsedPicture
from codec.h263.syntax.picture_layer import PictureHeader
from codec.h263.syntax.picture_syntax import syntax_of
from codec.h263.syntax.residuals import residuals_of
from codec.h263.syntax.windows import windows_of
from codec.model.bitstream import Sizes, bits_of
from codec.model.budget import Budget
from codec.model.encoder import is_intra
from codec.model.grid import Grid, place_of
from codec.model.macroblock import MODES, motion_of
from codec.motion.search.risk import NO_RISKS
from codec.motion.search.scene import SAD, Prices, Scene, new_findings
from codec.resilience.assumptions import Assumptions
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.refresh.base import ALWAYS_INTRA
from codec.video.padding import crop, pad
from codec.video.size import Size

# The pictures that follow an intra picture inherit its errors, which so count this many times.
_INTRA_WORTH = 3


class Orders(NamedTuple):
    """What feedback asks of the next picture."""

    intra: bool = False
    # How many of the newest pictures not to predict from, as far as the memory allows.
    lag: int = 0
    # What predicting from each place costs, in place of the mode decision's own estimate.
    risks: Floats | None = None


NO_ORDERS = Orders()


class Encoder:
    """Turns each picture into segments, predicting from a decoder's view of the last.

    Rate control needs to know how many `pictures` will come. A `budget` stands in for
    `settings.bitrate` where more than the stream itself must fit in the rate, and `assumptions`
    for what the settings are told of the channel. If the residual is `halved`, each picture is the
    segments of one description and then those of the other.
    """

    def __init__(
        self,
        settings: EncoderSettings,
        size: Size,
        rate: Fraction,
        pictures: int,
        budget: Budget | None = None,
        assumptions: Assumptions | None = None,
        spare_pictures: int = 0,
        halved: bool = False,
    ) -> None:
        self._settings, self._assumptions = settings, assumptions or settings.assumptions
        self.format = form = replace(settings.format_for(size, rate), spare_pictures=spare_pictures)
        self._halved, self._inter_syntax = halved, syntax_of(form, False, 0)
        self._headers, self._shape = Headers(form, rate), (size.picture_bytes,)
        segment_of, count = settings.sync.segments(form.grid), form.grid.macroblocks
        self._limits, self._markers = settings.search_limits, settings.sync.rule
        self._findings = new_findings(segment_of, form.references, self._limits.reach)
        chosen = self._findings.chosen
        chosen["chain"] = settings.entropy.chains(chosen["chain"])
        self._windows = frozen(windows_of(self._inter_syntax, chosen, count))
        coder = PictureCoder(form, settings.diligence, settings.overlap_hints, halved)
        self._control = QuantiserControl(coder, form.grid)
        self._forced_updating = ForcedUpdating(count)
        # Holds the references.
        self.decoder = Decoder(form, DecoderSettings())
        self.foresight = None
        if settings.foresees:
            self.foresight = Foresight(form, self._assumptions, settings.estimate)
        self.allocator = None
        if budget := budget or settings.budget:
            segments = int(segment_of[-1]) + 1 << halved
            self.allocator = BitAllocator(budget, rate, pictures, settings.intra_period, segments)
        self._index = 0
        # No picture predicts from before an intra picture, or that would not end an error's spread.
        self._since_intra = 0
        self._mean_qp = float(settings.qp or DEFAULT_QP)
        self._segment_bits = 0.0
        # Of the last picture, unless it was skipped.
        self.sizes: Sizes = ()
        self.parsed: ParsedPicture | None = None

    @property
    def reconstruction(self) -> Bytes:
        """What a decoder shows after the last picture, if nothing was lost."""
        return crop(self.decoder.pictures[0], self.format.coded_size, self.format.size)

    def encode(self, picture: Bytes, orders: Orders = NO_ORDERS) -> tuple[bytes, ...]:
        """The segments of the next picture: none, if rate control skips it."""
        size = self.format.size
        if picture.shape != self._shape or picture.dtype.char != "B":
            raise ValueError(f"a picture of {size} is {size.picture_bytes} flat bytes")
        intra = orders.intra or is_intra(self._index, self._settings.intra_period)
        segments: tuple[bytes, ...] = ()
        self.sizes, self.parsed = (), None
        if intra or not self._skips():
            source = frozen(pad(np.ascontiguousarray(picture), size, self.format.coded_size))
            header = self._headers.next(self._index, intra, self._settings.qp or DEFAULT_QP)
            if orders.lag and not intra:
                most = min(self._since_intra - 1, self.format.spare_pictures)
                header = header._replace(lag=min(orders.lag, most))
            coded = self._code(header, self._brief(self._scene(source, header, orders), intra))
            self._take_as_reference(header, coded)
            segments = coded.segments
        if self.allocator:
            self.allocator.count(self._index, intra, self.sizes, self._mean_qp)
        self._index += 1
        return segments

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

    def _scene(self, source: Bytes, header: PictureHeader, orders: Orders) -> Scene:
        settings, syntax = self._settings, self._inter_syntax
        risks, steers = orders.risks, True
        if risks is None:
            risks = self.foresight.risks if self.foresight else NO_RISKS
            steers = bool(settings.estimate and settings.estimate.steers_search)
        bit = math.sqrt(self._lagrange_factor(False)) * self._mean_qp
        bonus, weight = settings.mode_decision.zero_bonus, steers / max(bit, 1.0)
        usable = min(self._since_intra - header.lag, self.format.references)
        return Scene(
            source=source,
            memory=self.decoder.memory(usable, header.rounding, header.lag),
            windows=self._windows,
            side=16,
            columns=syntax.grid.columns,
            limits=self._limits,
            prices=Prices(SAD, round(bit), bonus, syntax.vector_code, syntax.references, weight),
            risks=risks,
        )

    def _brief(self, scene: Scene, intra: bool) -> Brief:
        """Searches for motion, and gathers what mode decision and refresh ask for."""
        settings, chosen = self._settings, self._findings.chosen
        decision, count = settings.mode_decision, len(chosen)
        if intra:
            penalties, demands = np.zeros((count, MODES)), np.full(count, ALWAYS_INTRA, np.uint8)
        else:
            settings.search.find(scene, self._findings)
            penalties = decision.penalties(scene, self._findings)
            refresh = settings.intra_refresh.at_loss(self._assumptions.chance(self._segment_bits))
            demands = np.maximum(refresh.demands(self._index, count), self._forced_updating.demands)
        exposure = SAFE
        if self.foresight:
            arguments = (self._index, scene.source, lambda: self._predict(scene), chosen)
            exposure = self.foresight.exposure(*arguments, self.decoder)
        allows_four = not self.format.annexes.isdisjoint("FJ")
        return Brief(
            scene=scene,
            findings=self._findings,
            penalties=penalties,
            demands=demands,
            lagrange_factor=self._lagrange_factor(intra),
            four_vector_margin=float(decision.four_vector_margin) if allows_four else math.inf,
            markers=self._markers,
            exposure=exposure,
        )

    def _predict(self, scene: Scene) -> Bytes:
        """Along the vectors that the search found last."""
        prediction = np.full_like(scene.source, GREY)
        if self._since_intra:
            _compensate(prediction, scene, self.format.grid, self._findings.chosen)
        return prediction

    def _code(self, header: PictureHeader, brief: Brief) -> CodedPicture:
        if not self.allocator:
            return self._control.code_at(header, brief)
        bits = self.allocator.target_bits(self._index, header.intra)
        return self._control.code_within(header, brief, bits, lambda: self._predict(brief.scene))

    def _take_as_reference(self, header: PictureHeader, coded: CodedPicture) -> None:
        field, syntax = coded.macroblocks, coded.syntax
        residuals = frozen(residuals_of(syntax, field, coded.levels))
        parsed = ParsedPicture(syntax, frozen(field), residuals, self._windows)
        self.parsed, self.sizes = parsed.lagging(header.lag), coded.sizes
        received = self.parsed.for_all(1)
        self.decoder.decode_each(join_halves(received, received) if self._halved else received)
        if self.foresight:
            self.foresight.note(self._index, self.parsed, self.sizes, self.decoder)
        self._since_intra = 1 if header.intra else self._since_intra + 1
        self._segment_bits = bits_of(self.sizes) / len(self.sizes)
        self._forced_updating.count(field)
        if self.allocator:
            self._mean_qp = sum(field["qp"].tolist()) / len(field)


@kernel
def _compensate(prediction: Bytes, scene: Scene, grid: Grid, chosen: Records) -> None:
    # An intra picture meets the vectors of the one before, whose references it may lack.
    oldest = scene.memory.starts.size - 1
    for index in range(chosen.size):
        window, place = window_of(scene.windows, chosen[index].segment), place_of(grid, index)
        vx, vy, reference = motion_of(chosen[index], 0)
        motion = Motion(vx, vy, min(reference, oldest))
        predict_macroblock(prediction, scene.memory, window, place, motion)
