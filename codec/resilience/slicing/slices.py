"""Implements a fixed number of slices per picture."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Integers
from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.model.grid import Grid
from codec.resilience.slicing.base import Slicing


class EqualSlices(Slicing):
    """Divides each picture into `count` slices of about equal area.

    In H.264 and HEVC, each slice consists of whole rows.
    """

    kind: Literal["slices"] = "slices"
    count: int = Field(4, ge=1, le=10_000, description="the number of slices in a picture")
    needs_slices: ClassVar[bool] = True
    needs: ClassVar[Needs] = {Capability.EQUAL_SLICES: CODEC_LACKS_METHOD}

    def segments(self, grid: Grid) -> Integers:
        count = min(self.count, grid.macroblocks)
        return np.arange(grid.macroblocks, dtype=np.int64) * count // grid.macroblocks
