"""A loss-aware mode decision that measures drift by running decoders inside the encoder."""

from collections.abc import Collection
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.features import Condition
from codec.h263.decision.estimate import Drift, DriftEstimate, DriftFunction, LossStatistics
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.syntax.formats import Format
from codec.resilience.assumptions import AssumesChannel, ChannelAssumptions
from codec.resilience.decoder_settings import DecoderSettings

# No trial has this in its seed, so these decoders' losses are independent of the trials'.
_SEED_TAG = 0x51D


class Simulated(DriftEstimate, AssumesChannel):
    """Runs decoders that each lose different segments, and adds their mean squared drift.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-C. The term is added in the motion search too.
    In the paper, the decoders saw the same errors that were then used for measurement. Here they
    lose segments independently, with random numbers of their own.
    """

    kind: Literal["simulated"] = "simulated"
    decoders: int = Field(30, ge=1, le=1000, description="how many decoders to run")
    seed: int = Field(0, ge=0, description="picks their losses")
    steers_search: ClassVar[bool] = True
    rules_out: ClassVar[Collection[str]] = (
        *DriftEstimate.rules_out,
        Condition.NO_SIMULATED_DECODERS,
    )

    def drift_function(
        self, stream_format: Format, assumptions: ChannelAssumptions
    ) -> DriftFunction:
        decoder = H263Decoder(
            stream_format, DecoderSettings(concealment=assumptions.concealment), self.decoders
        )
        return _SimulatedDecoders(
            decoder, np.random.default_rng([self.seed, _SEED_TAG]), assumptions
        )


class _SimulatedDecoders:
    """Decodes each picture with random losses in every decoder, and returns the measured drift."""

    def __init__(
        self, decoder: H263Decoder, random: np.random.Generator, assumptions: ChannelAssumptions
    ) -> None:
        self._decoder = decoder
        self._random = random
        self._together = assumptions.together

    def __call__(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        decoder_count = len(self._decoder.pictures)
        luma = loss_statistics.luma
        draws = self._random.random(
            (decoder_count, 1 if self._together else len(loss_statistics.loss_probabilities))
        )
        segment_arrived = draws >= loss_statistics.loss_probabilities
        arrived = segment_arrived[:, loss_statistics.parsed.macroblocks["segment"]]
        self._decoder.decode(loss_statistics.parsed, arrived)
        drifts = self._decoder.pictures[:, : luma.size].astype(np.float32) - luma.ravel()
        energy = np.square(drifts, out=drifts).mean(axis=0)
        return Drift(loss_statistics.concealment_error, energy.reshape(luma.shape))
