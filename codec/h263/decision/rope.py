from typing import ClassVar, Literal

from codec.h263.decision.estimate import Drift, LossStatistics, Recursion
from codec.h263.decision.planes import compensated
from codec.resilience.assumptions import AssumesChannel


class Rope(Recursion, AssumesChannel):
    """The recursive optimal per-pixel estimate: two moments of each of the decoder's pixels.

    Zhang, Regunathan and Rose 2000. It is exact for whole-pel vectors, copy concealment and
    independent losses, but for the decoder's clipping. At half pixels both moments are
    interpolated, as if neighbours drifted alike. It follows any concealment's own vectors.
    """

    kind: Literal["rope"] = "rope"
    uses_mean: ClassVar[bool] = True
    arrival_power: ClassVar[int] = 1

    def follow(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        chance, harm = loss_statistics.chance_of_each_pixel, loss_statistics.harm
        arrived = Drift(
            *(compensated(each, loss_statistics.parsed.macroblocks) for each in references)
        )
        copied = Drift(*(compensated(each, loss_statistics.concealed) for each in references))
        lost = Drift(harm + copied.mean, harm * (harm + 2 * copied.mean) + copied.energy)
        return Drift(*(a + chance * (b - a) for a, b in zip(arrived, lost, strict=True)))
