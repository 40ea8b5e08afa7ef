from typing import ClassVar, Literal

from codec.h263.decision.base import lagrange_option
from codec.h263.decision.estimate import COTES_LAGRANGE, Drift, LossStatistics, Recursion
from codec.h263.decision.planes import compensated
from codec.resilience.assumptions import AssumesChannel


class MeanPixel(Recursion, AssumesChannel):
    """D1: the error of the decoder's mean pixel, (1 − p) × decoded + p × concealed.

    Côté 1999, (6.2) to (6.4). It leaves out how far a decoder strays from that mean.
    """

    kind: Literal["mean-pixel"] = "mean-pixel"
    lagrange: float = lagrange_option(COTES_LAGRANGE)
    uses_mean: ClassVar[bool] = True
    arrival_power: ClassVar[int] = 2
    blends: ClassVar[bool] = True

    def follow(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        chance = loss_statistics.chance_of_each_pixel
        arrived = compensated(references.mean, loss_statistics.parsed.macroblocks)
        lost = loss_statistics.harm + compensated(references.mean, loss_statistics.concealed)
        mean = arrived + chance * (lost - arrived)
        return Drift(mean, mean * mean)
