"""What an estimate of the decoder's distortion must do.

A decoder's picture differs from the encoder's by a drift. An estimate follows the drift's mean and
energy at each luma pixel, from picture to picture. The one mode decision then adds to each
candidate the energy that its prediction would take over.
"""

from abc import abstractmethod
from collections.abc import Callable, Collection
from typing import Any, ClassVar, NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats, Planes, Records
from codec.base.features import (
    Condition,
)
from codec.h263.decision.base import Weighing
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.resilience.assumptions import AssumesConcealment, ChannelAssumptions

# The factor of QP² in λ: Côté 1999, (6.15).
COTES_LAGRANGE = 0.45


class Drift(NamedTuple):
    """For one picture; or for each reference, the newest first."""

    mean: Planes
    energy: Planes


class LossStatistics(NamedTuple):
    """A picture just coded, and what losing each of its macroblocks would do."""

    parsed: ParsedPicture
    luma: Bytes
    # The probability that each segment is lost.
    chances: Floats
    # What concealment from unharmed pictures would show less what was coded; and its vectors.
    harm: Planes
    concealed: Records

    def __deepcopy__(self, _: Any) -> "LossStatistics":
        """It never changes, and a copy's arrays would not be read-only."""
        return self

    @property
    def chance_of_each_pixel(self) -> Planes:
        by_macroblock: Planes = self.chances.astype(np.float32)[self.parsed.macroblocks["segment"]]
        return by_macroblock.reshape(len(self.luma) // 16, -1).repeat(16, 0).repeat(16, 1)


# From a picture and its references' drift, to its own.
Follower = Callable[[LossStatistics, Drift], Drift]


class Estimate(Weighing, AssumesConcealment):
    # Whether the energy weighs on the motion search too.
    steers_search: ClassVar[bool] = False
    # Whether the mean counts, for it may add to a candidate's own error or cancel it.
    uses_mean: ClassVar[bool] = False
    # The coded distortion counts (1 − p) to this power, where p is the chance of a loss.
    arrival_power: ClassVar[int] = 0
    # Whether it measures the error of the mean pixel, which the concealed one is a part of.
    blends: ClassVar[bool] = False
    rules_out: ClassVar[Collection[str]] = (Condition.NO_DRIFT_ESTIMATE,)

    def weight(self, chance: float) -> float:
        """Of the energy, against the coded distortion."""
        return 1.0

    @abstractmethod
    def follower(self, form: Format, assumptions: ChannelAssumptions) -> Follower:
        """For one stream."""


class Recursion(Estimate):
    """An estimate that remembers nothing but the drift."""

    def follower(self, form: Format, assumptions: ChannelAssumptions) -> Follower:
        return self.follow

    @abstractmethod
    def follow(self, loss_statistics: LossStatistics, references: Drift) -> Drift: ...
