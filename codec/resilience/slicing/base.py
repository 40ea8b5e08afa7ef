"""Defines the interface of a method that places resynchronisation markers."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from codec.base.arrays import Integers
from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.base.options import Options
from codec.model.grid import Grid


class MarkerRule(NamedTuple):
    """The conditions under which the encoder adds markers while it codes a picture.

    With the defaults, it adds none.
    """

    # A marker follows the macroblock that brings its segment to at least this many bits.
    enough_bits: float = math.inf
    # A marker precedes a macroblock if it saves more than this much distortion per bit it costs.
    lagrange: float = math.inf


class Slicing(Options):
    """A way to divide a picture into segments: by a fixed slice map, or by a `MarkerRule`."""

    kind: str
    needs: ClassVar[Needs] = {Capability.CUSTOM_SLICES: CODEC_LACKS_METHOD}
    # Whether segments may begin at any macroblock, which in H.263 needs Annex K's slices.
    needs_slices: ClassVar[bool] = False

    def segments(self, grid: Grid) -> Integers:
        """Returns the segment number of each macroblock, before `rule` adds any markers."""
        return np.zeros(grid.macroblocks, np.int64)

    def rule(self, ber: float, coded_share: float) -> MarkerRule:
        """Returns the next picture's rule.

        `ber` is the bit error rate that the encoder assumes, and `coded_share` the share of the
        last picture's macroblocks that were not skipped.
        """
        return MarkerRule()
