"""What a placement of synchronisation markers must do."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from codec.base.arrays import Integers
from codec.base.features import (
    CODEC_LACKS_METHOD,
    Capability,
    Needs,
)
from codec.base.options import Options
from codec.model.grid import Grid


class MarkerRule(NamedTuple):
    """Adds markers while a picture is coded."""

    # One follows the macroblock that brings a segment to so many bits.
    enough_bits: float = math.inf
    # One precedes a macroblock if it saves more distortion than this for each of its bits.
    lagrange: float = math.inf


class Slicing(Options):
    kind: str
    needs: ClassVar[Needs] = {Capability.CUSTOM_SLICES: CODEC_LACKS_METHOD}
    # Whether segments may begin at any macroblock, as only Annex K's slices can.
    needs_slices: ClassVar[bool] = False

    def segments(self, grid: Grid) -> Integers:
        """For each macroblock, the number of its segment, before the rule adds any."""
        return np.zeros(grid.macroblocks, np.int64)

    @property
    def rule(self) -> MarkerRule:
        return MarkerRule()
