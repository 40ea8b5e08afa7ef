from typing import Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes
from codec.resilience.refresh.base import FREE, INTRA_IF_TEXTURED, DrawnRefresh, IntraRefresh


class Textured(DrawnRefresh):
    """Intra-codes, with probability `rate`, each macroblock that would carry a residual.

    Côté 1999, 6.2. Macroblocks that are skipped or
    only motion-compensated conceal well, and are left alone.
    """

    kind: Literal["textured"] = "textured"
    rate: float | None = Field(
        None, ge=0, le=1, description="by default the chance that a segment is lost, as in (6.1)"
    )

    def at_loss(self, chance: float) -> IntraRefresh:
        return self if self.rate is not None else self.model_copy(update={"rate": chance})

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        chosen = self.draws(picture, macroblocks) < (self.rate or 0)
        return np.where(chosen, INTRA_IF_TEXTURED, FREE).astype(np.uint8)
