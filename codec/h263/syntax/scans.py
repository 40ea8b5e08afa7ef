"""From raster order to the order in which a block's levels are sent, and back."""

import numpy as np

from codec.base.jit import inline
from codec.dsp.vectors import Vector, permutation
from codec.h263.syntax.tables import HORIZONTAL_SCAN, VERTICAL_SCAN, ZIGZAG

# The values of INTRA_MODE (Annex I): what a block's coefficients are predicted from.
DC_ONLY = 0
FROM_ABOVE = 1
FROM_LEFT = 2

_SCANS = (ZIGZAG, HORIZONTAL_SCAN, VERTICAL_SCAN)
to_zigzag, _to_horizontal, _to_vertical = map(permutation, _SCANS)
from_zigzag, _from_horizontal, _from_vertical = (permutation(np.argsort(scan)) for scan in _SCANS)


@inline
def to_scan(block: Vector, direction: int) -> Vector:
    if direction == DC_ONLY:
        return to_zigzag(block)
    return _to_horizontal(block) if direction == FROM_ABOVE else _to_vertical(block)


@inline
def from_scan(block: Vector, direction: int) -> Vector:
    if direction == DC_ONLY:
        return from_zigzag(block)
    return _from_horizontal(block) if direction == FROM_ABOVE else _from_vertical(block)
