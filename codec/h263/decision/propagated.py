from typing import ClassVar, Literal

from codec.h263.decision.base import lagrange_option
from codec.h263.decision.estimate import COTES_LAGRANGE, Drift, LossStatistics, Recursion
from codec.h263.decision.planes import by_macroblock, compensated
from codec.resilience.assumptions import AssumesChannel


class Propagated(Recursion, AssumesChannel):
    """D3: adds p × the concealment error of every picture back to the last intra macroblock.

    Côté 1999, (6.9) to (6.12). The sum follows the vectors, and weighs macroblocks by overlap.
    """

    kind: Literal["propagated"] = "propagated"
    lagrange: float = lagrange_option(COTES_LAGRANGE)
    arrival_power: ClassVar[int] = 1

    def weight(self, chance: float) -> float:
        return 1 / (1 - chance)

    def follow(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        inherited = compensated(references.energy, loss_statistics.parsed.macroblocks)
        own = loss_statistics.chance_of_each_pixel * loss_statistics.harm**2
        return Drift(loss_statistics.harm, by_macroblock(inherited + own))
