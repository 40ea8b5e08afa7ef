"""Côté's distortion measure D2, which counts the loss of the reference picture only."""

from typing import ClassVar, Literal

from codec.h263.decision.base import lagrange_option
from codec.h263.decision.estimate import COTE_LAGRANGE, Drift, LossStatistics, RecursiveEstimate
from codec.h263.decision.planes import macroblock_means
from codec.resilience.assumptions import AssumesChannel


class OneStep(RecursiveEstimate, AssumesChannel):
    """D2: adds p × the concealment error of the macroblocks that a prediction overlaps.

    Côté 1999, (6.5) to (6.8) and (6.12). p is the probability of loss.
    """

    kind: Literal["one-step"] = "one-step"
    lagrange: float = lagrange_option(COTE_LAGRANGE)
    arrival_power: ClassVar[int] = 1

    def next_drift(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        energy = loss_statistics.pixel_loss_probabilities * loss_statistics.concealment_error**2
        return Drift(loss_statistics.concealment_error, macroblock_means(energy))
