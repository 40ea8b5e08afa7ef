"""Models independent bit errors."""

from typing import Literal

import numpy as np
from pydantic import Field

from channel.arrays import Integers
from channel.models.base import BitErrorModel
from channel.models.runs import independent_events


class Bsc(BitErrorModel):
    """The binary symmetric channel: flips each bit independently."""

    kind: Literal["bsc"] = "bsc"
    ber: float = Field(ge=0, le=1, description="the probability that a bit is wrong")

    @property
    def is_certain(self) -> bool:
        return self.ber in (0, 1)

    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        return independent_events(random, self.ber, bits)
