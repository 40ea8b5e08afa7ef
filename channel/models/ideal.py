from collections.abc import Collection
from typing import ClassVar, Literal

import numpy as np

from channel.arrays import Flags
from channel.models.base import LossModel


class Ideal(LossModel):
    """Loses nothing."""

    kind: Literal["ideal"] = "ideal"
    # It goes with everything, as the case without errors.
    rules_out: ClassVar[Collection[str]] = ()

    @property
    def is_certain(self) -> bool:
        return True

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        return np.zeros(packets, np.bool_)
