"""Models independent packet losses."""

from typing import Literal

import numpy as np
from pydantic import Field

from channel.arrays import Flags
from channel.models.base import LossModel


class Bernoulli(LossModel):
    """Loses each packet independently."""

    kind: Literal["bernoulli"] = "bernoulli"
    loss: float = Field(ge=0, le=1, description="the probability that a packet is lost")

    @property
    def is_certain(self) -> bool:
        return self.loss in (0, 1)

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        return random.random(packets) < self.loss
