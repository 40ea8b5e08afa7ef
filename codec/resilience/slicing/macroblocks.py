"""Implements slices with a fixed number of macroblocks."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Integers
from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.model.grid import Grid
from codec.resilience.slicing.base import Slicing


class EveryFewMacroblocks(Slicing):
    """Begins a new slice after every `every` macroblocks.

    Côté 1999, 3.3.2 and 4.5: the spatially uniform placement.
    """

    kind: Literal["macroblocks"] = "macroblocks"
    every: int = Field(5, ge=1, description="the number of macroblocks in a slice")
    needs_slices: ClassVar[bool] = True
    needs: ClassVar[Needs] = {Capability.SLICES_BY_SIZE: CODEC_LACKS_METHOD}

    def segments(self, grid: Grid) -> Integers:
        return np.arange(grid.macroblocks, dtype=np.int64) // self.every
