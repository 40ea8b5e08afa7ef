"""Implements cyclic intra refresh, which sweeps through the picture in raster order."""

from typing import ClassVar, Literal

import numpy as np

from codec.base.arrays import Bytes
from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.resilience.refresh.base import ALWAYS_INTRA, FREE, FixedRateRefresh


class Cyclic(FixedRateRefresh):
    """Intra-codes macroblocks in raster order, each once in 1/rate pictures.

    Côté 1999, 3.3.3.
    """

    kind: Literal["cyclic"] = "cyclic"
    needs: ClassVar[Needs] = {Capability.CYCLIC_REFRESH: CODEC_LACKS_METHOD}

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        demands = np.full(macroblocks, FREE, np.uint8)
        refreshed = [number % macroblocks for number in self.refresh_numbers(picture, macroblocks)]
        demands[refreshed] = ALWAYS_INTRA
        return demands
