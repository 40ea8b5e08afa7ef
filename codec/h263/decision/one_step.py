from typing import ClassVar, Literal

from codec.h263.decision.base import lagrange_option
from codec.h263.decision.estimate import COTES_LAGRANGE, Drift, LossStatistics, Recursion
from codec.h263.decision.planes import by_macroblock
from codec.resilience.assumptions import AssumesChannel


class OneStep(Recursion, AssumesChannel):
    """D2: adds p × the concealment error of the macroblocks that a prediction overlaps.

    Côté 1999, (6.5) to (6.8) and (6.12).
    """

    kind: Literal["one-step"] = "one-step"
    lagrange: float = lagrange_option(COTES_LAGRANGE)
    arrival_power: ClassVar[int] = 1

    def follow(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        return Drift(
            loss_statistics.harm,
            by_macroblock(loss_statistics.chance_of_each_pixel * loss_statistics.harm**2),
        )
