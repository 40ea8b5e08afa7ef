from typing import ClassVar, Literal

import numpy as np

from codec.arrays import Floats
from codec.decision.base import ModeDecision
from codec.h263.macroblock import MODES
from codec.search.scene import Findings, Scene


class RateDistortion(ModeDecision):
    """Codes each mode, and keeps the one with the least SSD + λ × bits, for λ = 0.85 QP².

    Wiegand, Färber, Stuhlmüller and Girod 2000, III-A. The same test drops a block's levels
    where they cost more than they give.
    """

    kind: Literal["rd"] = "rd"
    lagrange_factor: ClassVar[float] = 0.85

    def penalties(self, scene: Scene, findings: Findings) -> Floats:
        return np.zeros((len(findings.chosen), MODES))
