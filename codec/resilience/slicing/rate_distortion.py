from typing import ClassVar, Literal

from pydantic import Field

from codec.resilience.assumptions import AssumesChannel
from codec.resilience.slicing.base import MarkerRule, Slicing


class RdOptimalSlices(Slicing, AssumesChannel):
    """Begins a slice wherever that lowers (1 − p) × coded + p × concealed error + λ × bits.

    Côté 1999, 4.4. p is the chance of an error in the slice so far. A marker's bits, with its
    packet's framing, are shared among the macroblocks since the last. Each macroblock is coded with
    and without one; a mode decision that knows p adds its own cost, as in 8.3.
    """

    kind: Literal["rd"] = "rd"
    lagrange: float = Field(
        100, ge=0, le=10**9, description="λ, the distortion that a bit is worth"
    )
    needs_slices: ClassVar[bool] = True

    @property
    def rule(self) -> MarkerRule:
        return MarkerRule(lagrange=float(self.lagrange))
