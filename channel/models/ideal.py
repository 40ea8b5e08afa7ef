from typing import Literal

import numpy as np

from channel.models.base import Flags, ModelledChannel


class Ideal(ModelledChannel):
    """Loses nothing."""

    kind: Literal["ideal"] = "ideal"

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        return np.zeros(packets, np.bool_)
