"""What a mode decision is given, and what it must do."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from codec.base.arrays import Floats
from codec.base.options import Options
from codec.model.macroblock import MODES
from codec.motion.search.context import SearchContext, SearchResults

# The factor of QP² in λ: Wiegand, Färber, Stuhlmüller and Girod 2000, (4).
USUAL_LAGRANGE = 0.85


class ModeDecision(Options):
    """Each macroblock takes the mode with the least SSD + λ × bits + penalty."""

    kind: str
    # How much SAD the motion search forgives the zero vector.
    zero_bonus: ClassVar[int] = 0
    # How much four vectors must take off the search's cost to be tried at all.
    four_vector_margin: ClassVar[int] = 0

    @property
    def lagrange_factor(self) -> float:
        """λ is this times QP². The motion search weighs a bit against SAD by √λ."""
        return 0.0

    @abstractmethod
    def penalties(self, search_context: SearchContext, search_results: SearchResults) -> Floats:
        """For a P picture, indexed [macroblock, mode]. Infinity rules a mode out."""


def lagrange_option(default: float) -> float:
    return Field(default, gt=0, le=100, description="λ is this times QP²")


class Weighing(ModeDecision):
    """Codes every mode, and weighs its bits."""

    lagrange: float = lagrange_option(USUAL_LAGRANGE)

    @property
    def lagrange_factor(self) -> float:
        return self.lagrange

    def penalties(self, search_context: SearchContext, search_results: SearchResults) -> Floats:
        return np.zeros((len(search_results.chosen), MODES))
