"""The interface of a mode decision."""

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
    """Gives each macroblock the mode with the lowest SSD + λ × bits + penalty."""

    kind: str
    # The motion search subtracts this from the zero vector's SAD.
    zero_bonus: ClassVar[int] = 0
    # Four vectors are tried only if they lower the motion search's cost by this much.
    four_vector_margin: ClassVar[int] = 0

    @property
    def lagrange_factor(self) -> float:
        """The ratio λ / QP². The motion search weighs a bit against SAD by √λ."""
        return 0.0

    @abstractmethod
    def penalties(self, search_context: SearchContext, search_results: SearchResults) -> Floats:
        """Returns a P picture's penalties, as (macroblocks, modes). Infinity forbids a mode."""


def lagrange_option(default: float) -> float:
    """Returns the pydantic field of a method's `lagrange` option, with this default."""
    return Field(default, gt=0, le=100, description="λ is this times QP²")


class LagrangianDecision(ModeDecision):
    """The base class of the methods that compare modes by rate and distortion, with no penalty."""

    lagrange: float = lagrange_option(USUAL_LAGRANGE)

    @property
    def lagrange_factor(self) -> float:
        return self.lagrange

    def penalties(self, search_context: SearchContext, search_results: SearchResults) -> Floats:
        return np.zeros((len(search_results.chosen), MODES))
