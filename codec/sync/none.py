from typing import Literal

import numpy as np

from codec.arrays import Integers
from codec.h263.formats import Grid
from codec.sync.base import Sync


class PictureOnly(Sync):
    """No GOB headers: a picture is one segment."""

    kind: Literal["none"] = "none"

    def segments(self, grid: Grid) -> Integers:
        return np.zeros(grid.macroblocks, np.int64)
