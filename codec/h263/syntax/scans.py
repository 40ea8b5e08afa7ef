"""Reorders a block's 64 values from raster order to the scan order that is sent, and back."""

import numpy as np

from codec.base.jit import inline
from codec.dsp.simd import Vector, permutation
from codec.h263.syntax.tables import HORIZONTAL_SCAN, VERTICAL_SCAN, ZIGZAG

# These are the values of INTRA_MODE (Annex I), which says how a block's coefficients are predicted.
DC_ONLY = 0
FROM_ABOVE = 1
FROM_LEFT = 2

_SCANS = (ZIGZAG, HORIZONTAL_SCAN, VERTICAL_SCAN)
to_zigzag, _to_horizontal, _to_vertical = map(permutation, _SCANS)
from_zigzag, _from_horizontal, _from_vertical = (permutation(np.argsort(scan)) for scan in _SCANS)


@inline
def to_scan(block: Vector, direction: int) -> Vector:
    """Returns a raster-order block in the scan order that belongs to the INTRA_MODE `direction`."""
    if direction == DC_ONLY:
        return to_zigzag(block)
    return _to_horizontal(block) if direction == FROM_ABOVE else _to_vertical(block)


@inline
def from_scan(block: Vector, direction: int) -> Vector:
    """Returns a block in raster order, from the scan order of the INTRA_MODE `direction`."""
    if direction == DC_ONLY:
        return from_zigzag(block)
    return _from_horizontal(block) if direction == FROM_ABOVE else _from_vertical(block)
