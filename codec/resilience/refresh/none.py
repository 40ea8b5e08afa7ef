from typing import Literal

import numpy as np

from codec.base.arrays import Bytes
from codec.resilience.refresh.base import FREE, IntraRefresh


class NoRefresh(IntraRefresh):
    """Only the forced updating that H.263 requires."""

    kind: Literal["none"] = "none"

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        return np.full(macroblocks, FREE, np.uint8)
