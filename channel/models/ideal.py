"""Models a channel without losses or bit errors."""

from collections.abc import Collection
from typing import ClassVar, Literal

import numpy as np

from channel.arrays import Flags
from channel.models.base import LossModel


class Ideal(LossModel):
    """Loses nothing."""

    kind: Literal["ideal"] = "ideal"
    # It is the error-free case of both kinds of channel, so it rules nothing out.
    rules_out: ClassVar[Collection[str]] = ()

    @property
    def is_certain(self) -> bool:
        return True

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        return np.zeros(packets, np.bool_)
