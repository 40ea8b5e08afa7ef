"""What a loss-aware encoder expects of the decoder, kept up from picture to picture."""

import math
from collections.abc import Callable

import numpy as np

from codec.base.arrays import Bytes, Floats, Planes, Records, frozen
from codec.base.jit import kernel
from codec.dsp.differences import macroblock_error
from codec.h263.decision.estimate import Drift, Estimate, LossStatistics
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.encoder.loss_costs import HIGHEST_CHANCE, SAFE, LossCosts
from codec.h263.encoder.what_if import concealed
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.model.bitstream import SegmentBits
from codec.model.grid import Grid, place_of
from codec.motion.search.risk import NO_RISKS, risks_for, tabulate
from codec.resilience.assumptions import ChannelAssumptions


class EndToEndDistortion:
    """Without an `estimate` of the drift, it only foresees the harm of losing each macroblock."""

    def __init__(
        self, form: Format, assumptions: ChannelAssumptions, estimate: Estimate | None
    ) -> None:
        self._format, self._assumed, self._estimate = form, assumptions, estimate
        width, height = form.coded_size
        references = form.references if estimate else 0
        self._drift = Drift(*np.zeros((2, references, height, width), np.float32))
        self._risks = risks_for(references, width, height) if estimate else NO_RISKS
        self._follow = estimate.follower(form, assumptions) if estimate else None
        # The pictures that the drift has yet to take in; and, under feedback, those unreported.
        self._pending: list[LossStatistics] = []
        self._unreported: list[LossStatistics] | None = None

    @property
    def drift(self) -> Drift:
        """Of the references, the newest first."""
        for loss_statistics in self._pending:
            self._take_in(loss_statistics)
        self._pending = []
        return self._drift

    @property
    def risks(self) -> Floats:
        _ = self.drift
        return self._risks

    def loss_costs(
        self,
        picture: int,
        source: Bytes,
        predict: Callable[[], Bytes],
        vectors: Records,
        decoder: H263Decoder,
    ) -> LossCosts:
        """Concealment is foreseen from the search's `vectors`, and what they `predict`."""
        assumed, estimate, grid = self._assumed, self._estimate, self._format.grid
        loss_costs = SAFE._replace(marker_bits=assumed.marker_bits)
        if estimate and estimate.uses_mean:
            loss_costs = loss_costs._replace(means=self.drift.mean)
        if picture < assumed.protected:
            return loss_costs
        loss_costs = loss_costs._replace(
            survival=1 - assumed.loss,
            hazard=-math.log1p(-min(assumed.ber, HIGHEST_CHANCE)),
            arrival_power=estimate.arrival_power if estimate else 0,
        )
        blends = estimate and estimate.blends
        if not (assumed.ber or blends):
            return loss_costs
        rows = np.arange(grid.macroblocks) // grid.columns
        shown, _ = concealed(decoder.next_receivers, predict(), vectors, rows, assumed)
        errors = np.empty(grid.macroblocks)
        _measure(source, shown, grid, errors)
        if blends:
            loss_costs = loss_costs._replace(shortfall=self._difference(source, shown)[np.newaxis])
        return loss_costs._replace(concealed=errors)

    def note(
        self, picture: int, parsed: ParsedPicture, sizes: SegmentBits, decoder: H263Decoder
    ) -> None:
        """Takes in the picture that `decoder` has just decoded."""
        if not self._estimate:
            return
        pixels, macroblocks = decoder.pictures[0], parsed.macroblocks
        shown, vectors = pixels, macroblocks
        chances = np.zeros(len(sizes))
        if picture >= self._assumed.protected:
            receivers = decoder.last_receivers
            shown, vectors = concealed(
                receivers, pixels, macroblocks, macroblocks["segment"], self._assumed
            )
            chances = self._assumed.chance(np.array([sum(bits) for bits in sizes]))
        luma, harm = self._luma(pixels).copy(), self._difference(shown, pixels)
        self._pending.append(LossStatistics(parsed, luma, chances, harm, frozen(vectors)))
        if self._unreported is not None:
            self._unreported.append(self._pending[-1])

    def confirm(self, unreported: int) -> None:
        """All but so many of the last pictures are now known to be the decoder's own.

        It must first be called before any picture is noted.
        """
        kept = (self._unreported or [])[-unreported:] if unreported else []
        self._pending, self._unreported = kept, [*kept]
        for planes in (*self._drift, self._risks):
            planes.fill(0)

    def _take_in(self, loss_statistics: LossStatistics) -> None:
        assert self._estimate
        assert self._follow
        newest = self._follow(loss_statistics, self._drift)
        for planes in (*self._drift, self._risks):
            planes[1:] = planes[:-1]
        self._drift.mean[0], self._drift.energy[0] = newest
        chance = min(float(loss_statistics.chances.mean()), HIGHEST_CHANCE)
        tabulate(self._drift.energy[0], float(self._estimate.weight(chance)), self._risks[0])

    def _luma(self, pixels: Bytes) -> Bytes:
        width, height = self._format.coded_size
        return pixels[: width * height].reshape(height, width)

    def _difference(self, first: Bytes, second: Bytes) -> Planes:
        difference: Planes = np.subtract(self._luma(first), self._luma(second), dtype=np.float32)
        return difference


@kernel
def _measure(source: Bytes, shown: Bytes, grid: Grid, errors: Floats) -> None:
    for index in range(errors.size):
        errors[index] = macroblock_error(source, shown, 0, place_of(grid, index))
