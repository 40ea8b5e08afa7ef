from typing import ClassVar, Literal

from pydantic import Field

from codec.h263.decision.estimate import Drift, LossStatistics, Recursion
from codec.h263.decision.planes import compensated


def kappa_option() -> float:
    return Field(0.1, ge=0, le=10**6, description="κ, the weight of the errors' energy")


class ErrorModel(Recursion):
    """Adds κ × the squared error in a prediction, had its reference been lost, or that one's own.

    Wiegand, Färber, Stuhlmüller and Girod 2000, (9) to (11). It steers the search too; ours
    measures SAD, and divides the energy by √λ. It knows no loss rate: κ stands for that.
    """

    kind: Literal["error-model"] = "error-model"
    kappa: float = kappa_option()
    steers_search: ClassVar[bool] = True

    def weight(self, chance: float) -> float:
        return self.kappa

    def follow(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        """The mean's place holds each picture's error if lost."""
        inherited = compensated(references.mean, loss_statistics.parsed.macroblocks)
        return Drift(loss_statistics.harm, loss_statistics.harm**2 + inherited**2)
