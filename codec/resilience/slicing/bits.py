from typing import ClassVar, Literal

from pydantic import Field

from codec.base.features import (
    CODEC_LACKS_METHOD,
    Capability,
    Needs,
)
from codec.resilience.slicing.base import MarkerRule, Slicing


class EveryFewBits(Slicing):
    """Slices of about equally many bits: each ends with the macroblock that fills it.

    Côté 1999, 3.3.2 and 4.5: the placement that is uniform in bits.
    """

    kind: Literal["bits"] = "bits"
    every: int = Field(480, ge=1, description="the bits that fill a slice, its header included")
    needs_slices: ClassVar[bool] = True
    needs: ClassVar[Needs] = {Capability.SLICES_BY_SIZE: CODEC_LACKS_METHOD}

    @property
    def rule(self) -> MarkerRule:
        return MarkerRule(enough_bits=float(self.every))
