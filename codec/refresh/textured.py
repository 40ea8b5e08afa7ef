from typing import Literal

import numpy as np

from codec.arrays import Bytes
from codec.refresh.base import FREE, INTRA_IF_TEXTURED, DrawnRefresh


class Textured(DrawnRefresh):
    """Intra-codes, with probability `rate`, each macroblock that would carry a residual.

    Côté 1999, 6.2, which advises a rate equal to the loss rate. Macroblocks that are skipped or
    only motion-compensated conceal well, and are left alone.
    """

    kind: Literal["textured"] = "textured"

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        chosen = self.draws(picture, macroblocks) < self.rate
        return np.where(chosen, INTRA_IF_TEXTURED, FREE).astype(np.uint8)
