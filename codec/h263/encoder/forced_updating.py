"""Forced updating (H.263, 4.4), which bounds the drift between two inverse transforms."""

import numpy as np

from codec.base.arrays import Bytes, Integers, Records
from codec.base.jit import kernel
from codec.model.macroblock import INTRA
from codec.resilience.refresh.base import FREE, INTRA_IF_TEXTURED

# A macroblock is intra at least once in this many times that it carries coefficients.
PERIOD = 132


class ForcedUpdating:
    def __init__(self, macroblocks: int) -> None:
        self._inter_codings = np.zeros(macroblocks, np.int64)
        # On the next picture.
        self.demands: Bytes = np.full(macroblocks, FREE, np.uint8)

    def count(self, macroblocks: Records) -> None:
        _count(macroblocks, self._inter_codings, self.demands)


@kernel
def _count(macroblocks: Records, inter_codings: Integers, demands: Bytes) -> None:
    for index in range(macroblocks.size):
        inter_codings[index] += macroblocks[index].pattern != 0
        if macroblocks[index].mode == INTRA:
            inter_codings[index] = 0
        # Staggered, or a busy clip would turn one whole picture intra.
        due = inter_codings[index] >= PERIOD - 1 - index % 16
        demands[index] = INTRA_IF_TEXTURED if due else FREE
