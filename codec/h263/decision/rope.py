"""ROPE, the recursive optimal per-pixel estimate of the decoder's distortion."""

from typing import ClassVar, Literal

from codec.h263.decision.estimate import Drift, LossStatistics, RecursiveEstimate
from codec.h263.decision.planes import compensated
from codec.resilience.assumptions import AssumesChannel


class Rope(RecursiveEstimate, AssumesChannel):
    """The recursive optimal per-pixel estimate: two moments of each of the decoder's pixels.

    Zhang, Regunathan and Rose 2000. Apart from the decoder's clipping, it is exact for whole-pixel
    vectors, copy concealment and independent losses. At half pixels both moments are interpolated,
    as if neighbouring pixels had the same drift. With any other concealment, it follows the vectors
    which that concealment chooses.
    """

    kind: Literal["rope"] = "rope"
    uses_mean: ClassVar[bool] = True
    arrival_power: ClassVar[int] = 1

    def next_drift(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        loss_probability = loss_statistics.pixel_loss_probabilities
        concealment_error = loss_statistics.concealment_error
        coded_macroblocks = loss_statistics.parsed.macroblocks
        concealed_macroblocks = loss_statistics.concealed_macroblocks
        arrived = Drift(*(compensated(moment, coded_macroblocks) for moment in references))
        copied = Drift(*(compensated(moment, concealed_macroblocks) for moment in references))
        lost = Drift(
            concealment_error + copied.mean,
            concealment_error * (concealment_error + 2 * copied.mean) + copied.energy,
        )
        mean = arrived.mean + loss_probability * (lost.mean - arrived.mean)
        energy = arrived.energy + loss_probability * (lost.energy - arrived.energy)
        return Drift(mean, energy)
