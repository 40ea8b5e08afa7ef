"""Which subframe stands in for a lost macroblock: Yang 2012, Tables 3.1, 5.1 and 6.1.

The tables speak of whole subframes, and are applied here to each macroblock. Arrays are indexed
[time, phase, receiver, macroblock], over a pair of pictures or a single one.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags


class Ways(NamedTuple):
    """What fills each macroblock. One that is lost and has no way is left to concealment."""

    # The other phase of its picture; its own phase of the other picture; that of the last shown.
    spatial: Flags
    temporal: Flags
    repeated: Flags


def choose_ways(arrived: Flags, prefers_time: Flags) -> Ways:
    """Where both its neighbours arrived, a macroblock takes the one that is preferred."""
    nothing = np.zeros_like(arrived)
    beside = arrived[:, ::-1] if arrived.shape[1] > 1 else nothing
    partner, diagonal = (arrived[::-1], beside[::-1]) if len(arrived) > 1 else (nothing, nothing)
    spatial = ~arrived & beside & ~(partner & prefers_time)
    # A partner that is lost too has by then been filled from the diagonal.
    temporal = ~arrived & ~spatial & (partner | diagonal)
    repeated = ~(spatial | temporal | arrived.any(axis=3, keepdims=True))
    return Ways(spatial, temporal, repeated)
