"""Chooses the subframe from which each lost macroblock is filled.

The rules are those of Yang 2012, Tables 3.1, 5.1 and 6.1. The tables are for whole subframes, and
are applied here to each macroblock. Arrays are indexed [time, phase, receiver, macroblock], and
cover a pair of pictures or a single picture.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags


class FillSources(NamedTuple):
    """Flags that say from which source each macroblock is filled.

    A lost macroblock that has none of the flags is left to the decoder's concealment.
    """

    # The macroblock is interpolated from the other phase of the same picture.
    spatial: Flags
    # It is copied from the same phase of the other picture of the pair.
    temporal: Flags
    # It is copied from the same phase of the last picture that was shown.
    repeated: Flags


def choose_fill_sources(arrived: Flags, prefers_temporal: Flags) -> FillSources:
    """Returns the source of each macroblock that did not arrive.

    If both the other phase and the other picture arrived, `prefers_temporal` decides between
    them. The last picture is repeated only where the whole subframe was lost and there is no other
    source.
    """
    nothing = np.zeros_like(arrived)
    other_phase = arrived[:, ::-1] if arrived.shape[1] > 1 else nothing
    other_picture = arrived[::-1] if len(arrived) > 1 else nothing
    # The diagonal subframe is the other phase of the other picture.
    diagonal = other_phase[::-1] if len(arrived) > 1 else nothing
    spatial = ~arrived & other_phase & ~(other_picture & prefers_temporal)
    # If the other picture's macroblock is lost too, it is first interpolated from the diagonal.
    temporal = ~arrived & ~spatial & (other_picture | diagonal)
    repeated = ~(spatial | temporal | arrived.any(axis=3, keepdims=True))
    return FillSources(spatial, temporal, repeated)
