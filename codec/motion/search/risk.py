"""Measures the risk of error propagation in predicting from a part of a reference picture.

The risk is the energy (the squared error) of the drift that a decoder may have there. It is kept in
integral images, (references, height + 1, width + 1), in which an entry is the sum of the energy
above and to the left of it.
"""

import numpy as np

from codec.base.arrays import Floats, Planes
from codec.base.jit import inline, kernel
from codec.dsp.prediction import Motion

NO_RISKS: Floats = np.zeros((0, 0, 0))


def new_risk_tables(references: int, width: int, height: int) -> Floats:
    """Returns tables of zero risk for reference pictures of this size, in pixels."""
    return np.zeros((references, height + 1, width + 1))


@kernel
def fill_risk_table(energy: Planes, weight: float, table: Floats) -> None:
    """Fills one reference picture's `table` with the integral image of `weight` × `energy`.

    `energy` is (height, width). `table` is (height + 1, width + 1), and its first row and column
    must be zero.
    """
    for y in range(len(energy)):
        row = energy[y]
        above = table[y][1:]
        sums = table[y + 1][1:]
        row_sum = 0.0
        for x in range(row.size):
            row_sum += row[x]
            sums[x] = above[x] + weight * row_sum


@inline
def _pixel_span(start: int, side: int, component: int, length: int) -> tuple[int, int]:
    """Returns the first pixel that a prediction reads along one axis, and one past the last.

    `component` is the motion vector's, in half pixels. The span is clamped to the picture's
    `length`.
    """
    first = start + (component >> 1)
    end = start + side + (component + 1 >> 1)
    return min(max(first, 0), length - 1), min(max(end, 1), length)


@inline
def risk_at(risks: Floats, x: int, y: int, side: int, motion: Motion) -> float:
    """Returns the risk of predicting the square block at pixel (x, y) with a motion vector.

    That is the mean energy of the pixels that the prediction reads, times the block's area.
    """
    table = risks[motion.reference]
    left, right = _pixel_span(x, side, motion.vx, table.shape[1] - 1)
    top, bottom = _pixel_span(y, side, motion.vy, table.shape[0] - 1)
    total = table[bottom, right] - table[bottom, left] - table[top, right] + table[top, left]
    return float(max(total, 0.0) * side * side / ((right - left) * (bottom - top)))
