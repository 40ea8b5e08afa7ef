"""What a mode decision is given, and what it must do."""

from abc import abstractmethod
from typing import ClassVar

from codec.arrays import Floats
from codec.options import Options
from codec.search.scene import Findings, Scene


class ModeDecision(Options):
    """Each macroblock takes the mode with the least SSD + λ × bits + penalty."""

    kind: str
    # λ is this times QP². The motion search weighs a bit against SAD by √λ.
    lagrange_factor: ClassVar[float]
    # How much SAD the motion search forgives the zero vector.
    zero_bonus: ClassVar[int] = 0
    # How much four vectors must take off the search's cost to be tried at all.
    four_vector_margin: ClassVar[int] = 0

    @abstractmethod
    def penalties(self, scene: Scene, findings: Findings) -> Floats:
        """For a P picture, indexed [macroblock, mode]. Infinity rules a mode out."""
