"""Implements random intra refresh of only the macroblocks that carry a residual."""

from typing import Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes
from codec.resilience.refresh.base import FREE, INTRA_IF_TEXTURED, IntraRefresh, SeededRefresh


class Textured(SeededRefresh):
    """Intra-codes, with probability `rate`, each macroblock that would carry a residual.

    Côté 1999, 6.2. Macroblocks that are skipped or only motion-compensated are easy to conceal, so
    they are not refreshed.
    """

    kind: Literal["textured"] = "textured"
    rate: float | None = Field(
        None,
        ge=0,
        le=1,
        description="the refresh probability; by default that of losing a segment, as in (6.1)",
    )

    def at_loss(self, loss_probability: float) -> IntraRefresh:
        return self if self.rate is not None else self.model_copy(update={"rate": loss_probability})

    def demands(self, picture: int, macroblocks: int) -> Bytes:
        chosen = self.random_numbers(picture, macroblocks) < (self.rate or 0)
        return np.where(chosen, INTRA_IF_TEXTURED, FREE).astype(np.uint8)
