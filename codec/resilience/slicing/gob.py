"""Implements one segment for each group of blocks (GOB)."""

from typing import ClassVar, Literal

import numpy as np

from codec.base.arrays import Integers
from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.model.grid import Grid
from codec.resilience.slicing.base import Slicing


class EveryGob(Slicing):
    """Puts a byte-aligned header on every GOB, so that each is a segment (a slice, in Annex K)."""

    kind: Literal["gob"] = "gob"
    needs: ClassVar[Needs] = {Capability.SLICES_BY_SIZE: CODEC_LACKS_METHOD}

    def segments(self, grid: Grid) -> Integers:
        return np.arange(grid.macroblocks, dtype=np.int64) // grid.per_gob
