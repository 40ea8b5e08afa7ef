"""Côté's distortion measure D3, which accumulates concealment errors along motion vectors."""

from typing import ClassVar, Literal

from codec.h263.decision.base import lagrange_option
from codec.h263.decision.estimate import COTE_LAGRANGE, Drift, LossStatistics, RecursiveEstimate
from codec.h263.decision.planes import compensated, macroblock_means
from codec.resilience.assumptions import AssumesChannel


class Propagated(RecursiveEstimate, AssumesChannel):
    """D3: adds p × the concealment error of every picture back to the last intra macroblock.

    Côté 1999, (6.9) to (6.12). p is the probability of loss. The sum follows the motion vectors,
    and weights each macroblock by how much of it the prediction overlaps.
    """

    kind: Literal["propagated"] = "propagated"
    lagrange: float = lagrange_option(COTE_LAGRANGE)
    arrival_power: ClassVar[int] = 1

    def weight(self, loss_probability: float) -> float:
        return 1 / (1 - loss_probability)

    def next_drift(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        inherited = compensated(references.energy, loss_statistics.parsed.macroblocks)
        added = loss_statistics.pixel_loss_probabilities * loss_statistics.concealment_error**2
        return Drift(loss_statistics.concealment_error, macroblock_means(inherited + added))
