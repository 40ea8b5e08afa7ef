"""Planes read between their pixels. Beyond an edge, the edge pixel repeats."""

import math

from codec.base.arrays import Bytes
from codec.base.jit import inline


@inline
def pixel(plane: Bytes, x: int, y: int) -> float:
    return float(plane[min(max(y, 0), plane.shape[0] - 1), min(max(x, 0), plane.shape[1] - 1)])


@inline
def bilinear(plane: Bytes, x: float, y: float) -> float:
    left, top = math.floor(x), math.floor(y)
    upper, lower = pixel(plane, left, top), pixel(plane, left, top + 1)
    upper += (x - left) * (pixel(plane, left + 1, top) - upper)
    lower += (x - left) * (pixel(plane, left + 1, top + 1) - lower)
    return upper + (y - top) * (lower - upper)
