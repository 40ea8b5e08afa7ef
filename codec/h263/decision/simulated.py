from collections.abc import Collection
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.features import (
    Condition,
)
from codec.h263.decision.estimate import Drift, Estimate, Follower, LossStatistics
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.syntax.formats import Format
from codec.resilience.assumptions import AssumesChannel, ChannelAssumptions
from codec.resilience.decoder_settings import DecoderSettings

# No trial's random stream has this in its seed.
_OWN_STREAM = 0x51D


class Simulated(Estimate, AssumesChannel):
    """Runs decoders that each lose other segments, and adds their mean squared drift.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-C. It steers the search too. There the decoders
    met the very errors that were then measured. Here they lose segments independently, by draws of
    their own.
    """

    kind: Literal["simulated"] = "simulated"
    decoders: int = Field(30, ge=1, le=1000, description="how many decoders to run")
    seed: int = Field(0, ge=0, description="picks their losses")
    steers_search: ClassVar[bool] = True
    rules_out: ClassVar[Collection[str]] = (*Estimate.rules_out, Condition.NO_SIMULATED_DECODERS)

    def follower(self, form: Format, assumptions: ChannelAssumptions) -> Follower:
        decoder = H263Decoder(
            form, DecoderSettings(concealment=assumptions.concealment), self.decoders
        )
        return _Decoders(decoder, np.random.default_rng([self.seed, _OWN_STREAM]), assumptions)


class _Decoders:
    def __init__(
        self, decoder: H263Decoder, random: np.random.Generator, assumptions: ChannelAssumptions
    ) -> None:
        self._decoder, self._random, self._together = decoder, random, assumptions.together

    def __call__(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        count, luma = len(self._decoder.pictures), loss_statistics.luma
        draws = self._random.random((count, 1 if self._together else len(loss_statistics.chances)))
        arrived = (draws >= loss_statistics.chances)[
            :, loss_statistics.parsed.macroblocks["segment"]
        ]
        self._decoder.decode(loss_statistics.parsed, arrived)
        drifts = self._decoder.pictures[:, : luma.size].astype(np.float32) - luma.ravel()
        energy = np.square(drifts, out=drifts).mean(axis=0)
        return Drift(loss_statistics.harm, energy.reshape(luma.shape))
