from typing import Literal

from codec.h263.decision.base import Weighing


class RateDistortion(Weighing):
    """Codes each mode, and keeps the one with the least SSD + λ × bits.

    Wiegand, Färber, Stuhlmüller and Girod 2000, III-A. The same test drops a block's levels
    where they cost more than they give.
    """

    kind: Literal["rd"] = "rd"
