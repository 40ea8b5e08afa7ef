"""Defines the base classes of the concealment methods that predict from earlier pictures."""

from abc import abstractmethod
from typing import Literal

import numpy as np
from pydantic import Field

from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.bilinear import Bilinear
from codec.resilience.concealment.directional import Directional

_SPATIAL = {"bilinear": Bilinear(), "directional": Directional()}


class Temporal(Concealment):
    """A method that conceals from earlier pictures, or spatially until one has been received."""

    fallback: Literal["bilinear", "directional"] = Field(
        "bilinear", description="the method to use while there is no earlier picture"
    )

    def conceal(self, receivers: Receivers) -> None:
        self.predict(receivers)
        if not all(receivers.has_history.tolist()):
            for receiver in np.flatnonzero(~receivers.has_history):
                _SPATIAL[self.fallback].conceal(receivers.only(int(receiver)))

    @abstractmethod
    def predict(self, receivers: Receivers) -> None:
        """Fills every lost macroblock of `receivers.current` from the reference pictures."""


class VectorRecovery(Temporal):
    """A method that only chooses a motion vector for each hole, and reads no pixel to do so.

    This lets the decoder run many trials at once, one in each SIMD lane.
    """

    @abstractmethod
    def recover_vectors(self, receivers: Receivers) -> None:
        """Stores in each lost macroblock's record the vector that `predict` would use."""


class FromNeighbours(Temporal):
    """A method that uses the motion vectors of the neighbours left, right, above and below."""

    missing: Literal["agreed", "zero"] = Field(
        "agreed",
        description="the vector of a neighbour that is lost or outside the picture: the motion "
        "that the others have in common, or zero as in the book",
    )

    @property
    def infers_missing(self) -> bool:
        """Whether a missing neighbour's vector is inferred from the others, instead of zero."""
        return self.missing == "agreed"
