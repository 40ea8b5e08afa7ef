"""Côté's distortion measure D1, which tracks the decoder's mean pixel."""

from typing import ClassVar, Literal

from codec.h263.decision.base import lagrange_option
from codec.h263.decision.estimate import COTE_LAGRANGE, Drift, LossStatistics, RecursiveEstimate
from codec.h263.decision.planes import compensated
from codec.resilience.assumptions import AssumesChannel


class MeanPixel(RecursiveEstimate, AssumesChannel):
    """D1: the error of the decoder's mean pixel, (1 − p) × decoded + p × concealed.

    Côté 1999, (6.2) to (6.4). p is the probability of loss. It ignores the variance of the
    decoder's pixel about that mean.
    """

    kind: Literal["mean-pixel"] = "mean-pixel"
    lagrange: float = lagrange_option(COTE_LAGRANGE)
    uses_mean: ClassVar[bool] = True
    arrival_power: ClassVar[int] = 2
    uses_mean_pixel: ClassVar[bool] = True

    def next_drift(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        loss_probability = loss_statistics.pixel_loss_probabilities
        arrived = compensated(references.mean, loss_statistics.parsed.macroblocks)
        lost = loss_statistics.concealment_error + compensated(
            references.mean, loss_statistics.concealed_macroblocks
        )
        mean = arrived + loss_probability * (lost - arrived)
        return Drift(mean, mean * mean)
