"""Implements rate-distortion optimised placement of slices."""

from typing import ClassVar, Literal

from pydantic import Field

from codec.resilience.assumptions import AssumesChannel
from codec.resilience.slicing.base import MarkerRule, Slicing


class RdOptimalSlices(Slicing, AssumesChannel):
    """Begins a slice wherever that lowers the expected distortion plus λ × bits.

    Côté 1999, 4.4. The cost is (1 − p) × coding error + p × concealment error + λ × bits, where p
    is the probability of an error in the slice so far. The bits of a marker and of its packet's
    framing are shared among the macroblocks since the last marker. Each macroblock is coded both
    with and without a marker. A mode decision that allows for p adds its own cost, as in 8.3.
    """

    kind: Literal["rd"] = "rd"
    lagrange: float = Field(
        100, ge=0, le=10**9, description="λ, the distortion that a bit is worth"
    )
    needs_slices: ClassVar[bool] = True

    @property
    def rule(self) -> MarkerRule:
        return MarkerRule(lagrange=float(self.lagrange))
