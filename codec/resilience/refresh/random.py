from typing import Literal

import numpy as np

from codec.base.arrays import Bytes
from codec.resilience.refresh.base import ALWAYS_INTRA, FREE, DrawnRefresh, RatedRefresh


class Random(DrawnRefresh, RatedRefresh):
    """Intra-codes a share of each picture's macroblocks, drawn afresh for each picture.

    Côté 1999, 3.3.3.
    """

    kind: Literal["random"] = "random"

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        demands = np.full(macroblocks, FREE, np.uint8)
        shuffled = np.argsort(self.draws(picture, macroblocks))
        demands[shuffled[: len(self.turns(picture, macroblocks))]] = ALWAYS_INTRA
        return demands
