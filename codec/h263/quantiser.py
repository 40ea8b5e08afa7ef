"""Coefficients to levels and back, a block at a time.

The way back is normative (H.263, 6.2). The way there is the test model's: truncation, with a
dead zone of half the quantiser for inter blocks.
"""

import numpy as np

from codec.h263.tables import ZIGZAG
from codec.jit import inline
from codec.pixels.vectors import Vector, clip, load, permutation

LOWEST_QP = 1
HIGHEST_QP = 31

to_zigzag = permutation(ZIGZAG)
to_raster = permutation(np.argsort(ZIGZAG))

_DC_LANE = (np.arange(64) == 0).astype(np.int32)


@inline
def dc_alone(block: Vector) -> Vector:
    return block * load(_DC_LANE, 0, 64)


@inline
def _with_dc(block: Vector, dc: Vector) -> Vector:
    return block + dc_alone(dc - block)


@inline
def quantise(coefficients: Vector, qp: int, intra: bool) -> Vector:
    """Levels for 64 int32 coefficients, the DC first."""
    magnitudes = abs(coefficients) - (0 if intra else qp >> 1)
    # With 18 bits of reciprocal, the product divides exactly for every magnitude below 4096.
    reciprocal = ((1 << 18) + 2 * qp - 1) // (2 * qp)
    levels = clip((magnitudes * reciprocal) >> 18, 0, 127) * clip(coefficients, -1, 1)
    return _with_dc(levels, clip((coefficients + 4) >> 3, 1, 254)) if intra else levels


@inline
def dequantise(levels: Vector, qp: int, intra: bool) -> Vector:
    """Coefficients for 64 int32 levels, the DC first."""
    nearest_odd = (qp - 1) | 1
    coefficients = clip(levels * (2 * qp) + clip(levels, -1, 1) * nearest_odd, -2048, 2047)
    return _with_dc(coefficients, levels * 8) if intra else coefficients
