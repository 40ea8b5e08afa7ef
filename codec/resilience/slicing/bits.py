"""Implements slices of a target size in bits."""

from typing import ClassVar, Literal

from pydantic import Field

from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.resilience.slicing.base import MarkerRule, Slicing


class EveryFewBits(Slicing):
    """Ends each slice with the macroblock that brings it to `every` bits.

    Côté 1999, 3.3.2 and 4.5: the placement that is uniform in bits.
    """

    kind: Literal["bits"] = "bits"
    every: int = Field(480, ge=1, description="the target size of a slice in bits, with its header")
    needs_slices: ClassVar[bool] = True
    needs: ClassVar[Needs] = {Capability.SLICES_BY_SIZE: CODEC_LACKS_METHOD}

    def rule(self, ber: float, coded_share: float) -> MarkerRule:
        return MarkerRule(enough_bits=float(self.every))
