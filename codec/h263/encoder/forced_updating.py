"""Forced updating (H.263, 4.4), which bounds the mismatch between two inverse DCTs."""

import numpy as np

from codec.base.arrays import Bytes, Integers, Records
from codec.base.jit import kernel
from codec.model.macroblock import INTRA
from codec.resilience.refresh.base import FREE, INTRA_IF_TEXTURED

# A macroblock must be intra at least once in every this many times that it has coefficients.
PERIOD = 132


class ForcedUpdating:
    """Counts each macroblock's inter codings with coefficients, and demands intra in time."""

    def __init__(self, macroblock_count: int) -> None:
        self._inter_codings = np.zeros(macroblock_count, np.int64)
        # What forced updating demands of each macroblock in the next picture.
        self.demands: Bytes = np.full(macroblock_count, FREE, np.uint8)

    def count(self, macroblocks: Records) -> None:
        """Counts a coded picture's macroblocks, and updates `demands`."""
        _count_inter_codings(macroblocks, self._inter_codings, self.demands)


@kernel
def _count_inter_codings(macroblocks: Records, inter_codings: Integers, demands: Bytes) -> None:
    """Updates `inter_codings` and `demands` in place. All three arrays are (macroblocks,)."""
    for index in range(macroblocks.size):
        inter_codings[index] += macroblocks[index].pattern != 0
        if macroblocks[index].mode == INTRA:
            inter_codings[index] = 0
        # The limits are staggered, or a busy clip would have one whole picture turn intra.
        due = inter_codings[index] >= PERIOD - 1 - index % 16
        demands[index] = INTRA_IF_TEXTURED if due else FREE
