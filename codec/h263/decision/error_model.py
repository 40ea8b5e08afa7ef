"""The κ error model of Wiegand et al., a loss-aware mode decision that needs no loss rate."""

from typing import ClassVar, Literal

from pydantic import Field

from codec.h263.decision.estimate import Drift, LossStatistics, RecursiveEstimate
from codec.h263.decision.planes import compensated


def kappa_option() -> float:
    """Returns the pydantic field of a method's `kappa` option."""
    return Field(0.1, ge=0, le=10**6, description="κ, the weight of the errors' energy")


class ErrorModel(RecursiveEstimate):
    """Adds κ × the squared error from losing a prediction's reference, or that one's reference.

    Wiegand, Färber, Stuhlmüller and Girod 2000, (9) to (11). The term is added in the motion search
    too: as it is under `encoder.search.criterion: ssd`, as in the paper, and divided by √λ under
    SAD. The method uses no loss rate: κ stands for that.
    """

    kind: Literal["error-model"] = "error-model"
    kappa: float = kappa_option()
    steers_search: ClassVar[bool] = True

    def weight(self, loss_probability: float) -> float:
        return self.kappa

    def next_drift(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        """Returns the drift. Its `mean` holds the picture's concealment error, not a mean."""
        inherited = compensated(references.mean, loss_statistics.parsed.macroblocks)
        return Drift(
            loss_statistics.concealment_error, loss_statistics.concealment_error**2 + inherited**2
        )
