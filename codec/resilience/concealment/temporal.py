"""What the methods that copy from earlier pictures share."""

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
    fallback: Literal["bilinear", "directional"] = Field(
        "bilinear", description="the method to use while there is no earlier picture"
    )

    def conceal(self, receivers: Receivers) -> None:
        self.predict(receivers)
        if not receivers.has_history.all():
            for receiver in np.flatnonzero(~receivers.has_history):
                _SPATIAL[self.fallback].conceal(receivers.only(int(receiver)))

    @abstractmethod
    def predict(self, receivers: Receivers) -> None:
        """Conceals from the earlier pictures."""


class VectorRecovery(Temporal):
    """A method that only picks a vector for each hole, and looks at no pixel to do so.

    Many trials of it can be decoded in the lanes of one vector.
    """

    @abstractmethod
    def recover_vectors(self, receivers: Receivers) -> None:
        """Gives each lost macroblock the vector that `predict` would copy along."""


class FromNeighbours(Temporal):
    """A method that works from the vectors to the left and right, above and below."""

    missing: Literal["agreed", "zero"] = Field(
        "agreed",
        description="what stands in for a neighbour that is lost or outside: as much motion as the "
        "others all have, or zero as in the book",
    )

    @property
    def infers(self) -> bool:
        return self.missing == "agreed"
