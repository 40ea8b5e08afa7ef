from typing import Literal

import numpy as np

from codec.base.arrays import Bytes
from codec.resilience.refresh.base import ALWAYS_INTRA, FREE, RatedRefresh


class Cyclic(RatedRefresh):
    """Intra-codes macroblocks in raster order, each once in 1/rate pictures.

    Côté 1999, 3.3.3.
    """

    kind: Literal["cyclic"] = "cyclic"

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        demands = np.full(macroblocks, FREE, np.uint8)
        demands[[turn % macroblocks for turn in self.turns(picture, macroblocks)]] = ALWAYS_INTRA
        return demands
