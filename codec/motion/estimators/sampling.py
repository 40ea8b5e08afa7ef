"""Samples a (height, width) plane at any position. Beyond an edge, the edge pixel repeats."""

import math

from codec.base.arrays import Bytes
from codec.base.jit import inline


@inline
def pixel(plane: Bytes, x: int, y: int) -> float:
    """Returns the pixel at (x, y), or the nearest one inside the plane."""
    return float(plane[min(max(y, 0), plane.shape[0] - 1), min(max(x, 0), plane.shape[1] - 1)])


@inline
def bilinear(plane: Bytes, x: float, y: float) -> float:
    """Returns the plane's value at the fractional position (x, y), by bilinear interpolation."""
    left, top = math.floor(x), math.floor(y)
    upper = pixel(plane, left, top)
    lower = pixel(plane, left, top + 1)
    upper += (x - left) * (pixel(plane, left + 1, top) - upper)
    lower += (x - left) * (pixel(plane, left + 1, top + 1) - lower)
    return upper + (y - top) * (lower - upper)
