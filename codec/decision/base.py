"""What a mode decision is given, and what it must do."""

from abc import abstractmethod
from typing import ClassVar

from codec.arrays import Floats, Records
from codec.options import Options
from codec.search.base import Scene


class ModeDecision(Options):
    """Each macroblock takes the mode with the least SSD + λ × bits + penalty."""

    kind: str
    # λ is this times QP². The motion search weighs a bit against SAD by √λ.
    lagrange_factor: ClassVar[float]
    # How much SAD the motion search forgives the zero vector.
    zero_bonus: ClassVar[int] = 0

    @abstractmethod
    def penalties(self, scene: Scene, matches: Records) -> Floats:
        """For a P picture, indexed [macroblock, mode]. Infinity rules a mode out."""
