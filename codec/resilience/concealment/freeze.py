from typing import Literal

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.copy import Copy


class Freeze(Concealment):
    """Holds the last good picture after any loss, until a key picture arrives whole.

    It never shows an error, and so never gains from slices or from intra refresh.
    """

    kind: Literal["freeze"] = "freeze"

    def conceal(self, receivers: Receivers) -> None:
        """The decoder is given nothing of a picture that `played` withholds."""
        Copy().predict(receivers)


def played(arrived: Flags, segments: Integers, keys: Flags) -> Flags:
    """Which segments a freezing receiver decodes, of those that arrived. Each has a row of both.

    `segments` counts each picture's, and `keys` marks the key pictures.

    >>> arrived = np.array([[1, 1, 1, 0, 1, 1, 1, 1]], bool)
    >>> played(arrived, np.array([2, 2, 2, 2]), np.array([1, 0, 0, 1], bool)).astype(int)
    array([[1, 1, 0, 0, 0, 0, 1, 1]])
    """
    ends = np.cumsum(segments)
    since = np.maximum.accumulate((ends - segments) * keys)
    losses = np.pad(np.cumsum(~arrived, axis=1), ((0, 0), (1, 0)))
    whole: Flags = losses[:, ends] == losses[:, since]
    return whole.repeat(segments, axis=1)
