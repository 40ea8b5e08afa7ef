"""Forced updating (H.263, 4.4), which bounds the drift between two inverse transforms."""

import numpy as np

from codec.arrays import Bytes, Records
from codec.h263.macroblock import INTRA
from codec.refresh.base import FREE, INTRA_IF_TEXTURED

# A macroblock is intra at least once in this many times that it carries coefficients.
PERIOD = 132


class ForcedUpdating:
    def __init__(self, macroblocks: int) -> None:
        self._inter_codings = np.zeros(macroblocks, np.int64)
        # Staggered, or a busy clip would turn one whole picture intra.
        self._allowed = PERIOD - 1 - np.arange(macroblocks) % 16

    def demands(self) -> Bytes:
        due = self._inter_codings >= self._allowed
        return np.where(due, INTRA_IF_TEXTURED, FREE).astype(np.uint8)

    def count(self, macroblocks: Records) -> None:
        self._inter_codings += macroblocks["pattern"] != 0
        self._inter_codings[macroblocks["mode"] == INTRA] = 0
