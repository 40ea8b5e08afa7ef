"""The interface of the mode decisions that estimate the decoder's distortion.

After a loss, the decoder's picture differs from the encoder's. That difference is the drift. An
estimate tracks the drift's mean and energy (its mean square) at each luma pixel, from picture to
picture. The encoder's mode decision, which all estimates share, then adds to each candidate's cost
the energy that its prediction would inherit.
"""

from abc import abstractmethod
from collections.abc import Callable, Collection
from typing import Any, ClassVar, NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats, Planes, Records
from codec.base.features import Condition
from codec.h263.decision.base import LagrangianDecision
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.resilience.assumptions import AssumesConcealment, ChannelAssumptions

# The factor of QP² in λ: Côté 1999, (6.15).
COTE_LAGRANGE = 0.45


class Drift(NamedTuple):
    """Holds the mean and the mean square of the decoder's luma minus the encoder's.

    Each is (height, width) for one picture, or (references, height, width) with the newest first. A
    method that does not set `uses_mean` never reads `mean` as a drift, and fills it with the
    picture's concealment error.
    """

    mean: Planes
    energy: Planes


class LossStatistics(NamedTuple):
    """Describes a picture just coded, and the effect of losing each of its macroblocks."""

    parsed: ParsedPicture
    # The encoder's reconstructed luma, as (height, width).
    luma: Bytes
    # The probability that each segment is lost.
    loss_probabilities: Floats
    # Concealed minus reconstructed luma, given clean references.
    concealment_error: Planes
    # The macroblocks, with the vectors that concealment would give them.
    concealed_macroblocks: Records

    def __deepcopy__(self, _: Any) -> "LossStatistics":
        """Returns the same object. It never changes, and a copy's arrays would be writable."""
        return self

    @property
    def pixel_loss_probabilities(self) -> Planes:
        """The probability that each luma pixel is lost, as (height, width)."""
        per_macroblock: Planes = self.loss_probabilities.astype(np.float32)[
            self.parsed.macroblocks["segment"]
        ]
        return per_macroblock.reshape(len(self.luma) // 16, -1).repeat(16, 0).repeat(16, 1)


# A function that computes a picture's drift from its statistics and its references' drift.
DriftFunction = Callable[[LossStatistics, Drift], Drift]


class DriftEstimate(LagrangianDecision, AssumesConcealment):
    """The base class of the loss-aware mode decisions, each of which estimates the drift."""

    # Whether the drift's energy is also added to the motion search's costs.
    steers_search: ClassVar[bool] = False
    # Whether the mean drift is used. It may add to a candidate's own error, or cancel it.
    uses_mean: ClassVar[bool] = False
    # The coded distortion is weighted by (1 − p) to this power, where p is the loss probability.
    arrival_power: ClassVar[int] = 0
    # Whether distortion is measured on the mean pixel, a blend of the decoded and concealed ones.
    uses_mean_pixel: ClassVar[bool] = False
    # Some feedback methods require that the mode decision estimates no drift, and these all do.
    rules_out: ClassVar[Collection[str]] = (Condition.NO_DRIFT_ESTIMATE,)

    def weight(self, loss_probability: float) -> float:
        """Returns the weight of the drift's energy, relative to the coded distortion."""
        return 1.0

    @abstractmethod
    def drift_function(
        self, stream_format: Format, assumptions: ChannelAssumptions
    ) -> DriftFunction:
        """Returns the function that computes each picture's drift, for one new stream."""


class RecursiveEstimate(DriftEstimate):
    """The base class of the estimates whose only state is the references' drift."""

    def drift_function(
        self, stream_format: Format, assumptions: ChannelAssumptions
    ) -> DriftFunction:
        return self.next_drift

    @abstractmethod
    def next_drift(self, loss_statistics: LossStatistics, references: Drift) -> Drift:
        """Returns a picture's drift, given its loss statistics and its references' drift."""
