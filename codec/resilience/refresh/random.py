"""Implements random intra refresh."""

from typing import Literal

import numpy as np

from codec.base.arrays import Bytes
from codec.resilience.refresh.base import ALWAYS_INTRA, FREE, FixedRateRefresh, SeededRefresh


class Random(SeededRefresh, FixedRateRefresh):
    """Intra-codes a random share of the macroblocks, chosen anew for each picture.

    Côté 1999, 3.3.3.
    """

    kind: Literal["random"] = "random"

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        demands = np.full(macroblocks, FREE, np.uint8)
        shuffled = np.argsort(self.random_numbers(picture, macroblocks))
        demands[shuffled[: len(self.refresh_numbers(picture, macroblocks))]] = ALWAYS_INTRA
        return demands
