"""Implements `encoder.intra_refresh: none`."""

from typing import ClassVar, Literal

import numpy as np

from codec.base.arrays import Bytes
from codec.base.features import Needs
from codec.resilience.refresh.base import IntraRefresh


class NoRefresh(IntraRefresh):
    """Adds no intra macroblocks, apart from the forced updating that H.263 requires."""

    kind: Literal["none"] = "none"
    needs: ClassVar[Needs] = {}

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        # `FREE` is zero, and this is far quicker than `np.full`.
        return np.zeros(macroblocks, np.uint8)
