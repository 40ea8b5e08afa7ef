"""Implements rate-distortion optimised placement of slices."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from codec.resilience.assumptions import AssumesChannel
from codec.resilience.slicing.base import MarkerRule, Slicing

# Côté 1999, 4.5.
_FIXED_LAGRANGE = 100


class RdOptimalSlices(Slicing, AssumesChannel):
    """Begins a slice wherever that lowers the expected distortion plus λ × bits.

    Côté 1999, 4.4. The cost is (1 − p) × coding error + p × concealment error + λ × bits, where p
    is the probability of an error in the slice so far. The bits of a marker and of its packet's
    framing are shared among the macroblocks since the last marker. Each macroblock is coded both
    with and without a marker. A mode decision that allows for p adds its own cost, as in 8.3.

    With `adaptive`, λ = β × max(1200 − 10⁷ × the bit error rate, 1), which is (4.5). β is the share
    of macroblocks that are coded, which is taken from the picture before.
    """

    kind: Literal["rd"] = "rd"
    lagrange: float = Field(
        _FIXED_LAGRANGE, ge=0, le=10**9, description="λ, the distortion that a bit is worth"
    )
    adaptive: bool = Field(False, description="take λ from the bit error rate, by Côté's (4.5)")
    needs_slices: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check_lagrange(self) -> Self:
        if self.adaptive and self.lagrange != _FIXED_LAGRANGE:
            raise ValueError("encoder.sync.lagrange cannot act with encoder.sync.adaptive")
        return self

    def rule(self, ber: float, coded_share: float) -> MarkerRule:
        if self.adaptive:
            return MarkerRule(lagrange=coded_share * max(1200 - 1e7 * ber, 1))
        return MarkerRule(lagrange=float(self.lagrange))
