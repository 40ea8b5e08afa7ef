"""The usual rate-distortion optimised mode decision, which ignores loss."""

from typing import Literal

from codec.h263.decision.base import LagrangianDecision


class RateDistortion(LagrangianDecision):
    """Codes each mode, and keeps the one with the least SSD + λ × bits.

    Wiegand, Färber, Stuhlmüller and Girod 2000, III-A. The same test drops a block's levels if
    their bits cost more than the distortion that they remove.
    """

    kind: Literal["rd"] = "rd"
