"""Tracks the distortion that a loss-aware encoder expects at the decoder."""

import math
from collections.abc import Callable

import numpy as np

from codec.base.arrays import Bytes, Floats, Planes, Records, frozen
from codec.base.jit import kernel
from codec.dsp.differences import macroblock_error
from codec.h263.decision.estimate import Drift, DriftEstimate, LossStatistics
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.encoder.loss_costs import HIGHEST_LOSS_PROBABILITY, NO_LOSS_COSTS, LossCosts
from codec.h263.encoder.simulated_concealment import simulate_concealment
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.model.bitstream import SegmentBits
from codec.model.grid import Grid, place_of
from codec.motion.search.risk import NO_RISKS, fill_risk_table, new_risk_tables
from codec.resilience.assumptions import ChannelAssumptions


class EndToEndDistortion:
    """Keeps the estimated drift of each reference picture, and gives each picture's loss costs.

    Without an `estimate` it tracks no drift, and only predicts each macroblock's concealment error.
    """

    def __init__(
        self, stream_format: Format, assumptions: ChannelAssumptions, estimate: DriftEstimate | None
    ) -> None:
        self._format = stream_format
        self._assumed = assumptions
        self._estimate = estimate
        width, height = stream_format.coded_size
        references = stream_format.references if estimate else 0
        self._drift = Drift(*np.zeros((2, references, height, width), np.float32))
        self._risks = new_risk_tables(references, width, height) if estimate else NO_RISKS
        self._next_drift = estimate.drift_function(stream_format, assumptions) if estimate else None
        # The coded pictures that the drift does not include yet.
        self._pending: list[LossStatistics] = []
        # With feedback, the pictures that the receiver has not reported on yet.
        self._unreported: list[LossStatistics] | None = None

    @property
    def drift(self) -> Drift:
        """The drift of each reference picture, the newest first."""
        for loss_statistics in self._pending:
            self._advance_drift(loss_statistics)
        self._pending = []
        return self._drift

    @property
    def risks(self) -> Floats:
        """For each reference picture, a summed-area table of the drift's weighted energy."""
        # Reading the drift brings the tables up to date.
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
        """Returns the loss costs of picture number `picture`, which is about to be coded.

        Its concealment is simulated from the motion search's `vectors`, and from the prediction
        along them, which `predict` returns.
        """
        assumed = self._assumed
        estimate = self._estimate
        grid = self._format.grid
        loss_costs = NO_LOSS_COSTS._replace(marker_bits=assumed.marker_bits)
        if estimate and estimate.uses_mean:
            loss_costs = loss_costs._replace(drift_means=self.drift.mean)
        if picture < assumed.protected:
            return loss_costs
        loss_costs = loss_costs._replace(
            survival=1 - assumed.loss,
            hazard=-math.log1p(-min(assumed.ber, HIGHEST_LOSS_PROBABILITY)),
            arrival_power=estimate.arrival_power if estimate else 0,
        )
        uses_mean_pixel = estimate and estimate.uses_mean_pixel
        if not (assumed.ber or uses_mean_pixel):
            return loss_costs
        rows = np.arange(grid.macroblocks) // grid.columns
        concealed_picture, _ = simulate_concealment(
            decoder.next_receivers, predict(), vectors, rows, assumed
        )
        errors = np.empty(grid.macroblocks)
        _measure_ssd(source, concealed_picture, grid, errors)
        if uses_mean_pixel:
            loss_costs = loss_costs._replace(
                source_minus_concealed=self._luma_difference(source, concealed_picture)[np.newaxis]
            )
        return loss_costs._replace(concealed_ssd=errors)

    def add_picture(
        self, picture: int, parsed: ParsedPicture, sizes: SegmentBits, decoder: H263Decoder
    ) -> None:
        """Records the loss statistics of the picture that `decoder` has just decoded."""
        if not self._estimate:
            return
        pixels = decoder.pictures[0]
        macroblocks = parsed.macroblocks
        concealed_picture = pixels
        vectors = macroblocks
        loss_probabilities = np.zeros(len(sizes))
        if picture >= self._assumed.protected:
            receivers = decoder.last_receivers
            concealed_picture, vectors = simulate_concealment(
                receivers, pixels, macroblocks, macroblocks["segment"], self._assumed
            )
            loss_probabilities = self._assumed.loss_probability(
                np.array([sum(bits) for bits in sizes])
            )
        luma = self._luma(pixels).copy()
        concealment_error = self._luma_difference(concealed_picture, pixels)
        self._pending.append(
            LossStatistics(parsed, luma, loss_probabilities, concealment_error, frozen(vectors))
        )
        if self._unreported is not None:
            self._unreported.append(self._pending[-1])

    def clear_reported_drift(self, unreported: int) -> None:
        """Clears the drift of all but the last `unreported` pictures.

        Feedback has shown that the earlier ones are the same at the decoder. The first call must
        come before any call of `add_picture`.
        """
        kept = (self._unreported or [])[-unreported:] if unreported else []
        self._pending = kept
        self._unreported = [*kept]
        for planes in (*self._drift, self._risks):
            planes.fill(0)

    def _advance_drift(self, loss_statistics: LossStatistics) -> None:
        """Computes one picture's drift and risks, and makes it the newest reference."""
        assert self._estimate
        assert self._next_drift
        newest = self._next_drift(loss_statistics, self._drift)
        for planes in (*self._drift, self._risks):
            planes[1:] = planes[:-1]
        self._drift.mean[0], self._drift.energy[0] = newest
        loss_probability = min(
            float(loss_statistics.loss_probabilities.mean()), HIGHEST_LOSS_PROBABILITY
        )
        fill_risk_table(
            self._drift.energy[0], float(self._estimate.weight(loss_probability)), self._risks[0]
        )

    def _luma(self, pixels: Bytes) -> Bytes:
        width, height = self._format.coded_size
        return pixels[: width * height].reshape(height, width)

    def _luma_difference(self, first: Bytes, second: Bytes) -> Planes:
        difference: Planes = np.subtract(self._luma(first), self._luma(second), dtype=np.float32)
        return difference


@kernel
def _measure_ssd(source: Bytes, shown: Bytes, grid: Grid, errors: Floats) -> None:
    """Writes the SSD between two flat 4:2:0 pictures into `errors`, which is (macroblocks,)."""
    for index in range(errors.size):
        errors[index] = macroblock_error(source, shown, 0, place_of(grid, index))
