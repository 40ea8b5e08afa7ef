from typing import Literal

import numpy as np

from codec.arrays import Integers
from codec.h263.formats import Grid
from codec.sync.base import Sync


class EveryGob(Sync):
    """A byte-aligned header on every GOB, which makes each a segment: under Annex K, a slice."""

    kind: Literal["gob"] = "gob"

    def segments(self, grid: Grid) -> Integers:
        return np.arange(grid.macroblocks, dtype=np.int64) // grid.per_gob
