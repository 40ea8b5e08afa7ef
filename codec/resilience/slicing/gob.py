from typing import ClassVar, Literal

import numpy as np

from codec.base.arrays import Integers
from codec.base.features import (
    CODEC_LACKS_METHOD,
    Capability,
    Needs,
)
from codec.model.grid import Grid
from codec.resilience.slicing.base import Slicing


class EveryGob(Slicing):
    """A byte-aligned header on every GOB, which makes each a segment: under Annex K, a slice."""

    kind: Literal["gob"] = "gob"
    needs: ClassVar[Needs] = {Capability.SLICES_BY_SIZE: CODEC_LACKS_METHOD}

    def segments(self, grid: Grid) -> Integers:
        return np.arange(grid.macroblocks, dtype=np.int64) // grid.per_gob
