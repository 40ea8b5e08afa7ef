"""What predicting from a place risks: the energy of the error that a decoder may have there."""

import numpy as np

from codec.base.arrays import Floats, Planes
from codec.base.jit import inline, kernel
from codec.dsp.prediction import Motion

# Risks are tables of sums, indexed [reference, row, column]: of the energy above and to the left.
NO_RISKS: Floats = np.zeros((0, 0, 0))


def risks_for(references: int, width: int, height: int) -> Floats:
    return np.zeros((references, height + 1, width + 1))


@kernel
def tabulate(energy: Planes, weight: float, table: Floats) -> None:
    """Fills one reference's table."""
    for y in range(len(energy)):
        row, above, sums, running = energy[y], table[y][1:], table[y + 1][1:], 0.0
        for x in range(row.size):
            running += row[x]
            sums[x] = above[x] + weight * running


@inline
def _reach(start: int, side: int, component: int, length: int) -> tuple[int, int]:
    """The pixels that a prediction reads, along one axis."""
    first, end = start + (component >> 1), start + side + (component + 1 >> 1)
    return min(max(first, 0), length - 1), min(max(end, 1), length)


@inline
def risk_at(risks: Floats, x: int, y: int, side: int, motion: Motion) -> float:
    """For the square at (x, y): the mean energy of the pixels that it reads, times its area."""
    table = risks[motion.reference]
    left, right = _reach(x, side, motion.vx, table.shape[1] - 1)
    top, bottom = _reach(y, side, motion.vy, table.shape[0] - 1)
    total = table[bottom, right] - table[bottom, left] - table[top, right] + table[top, left]
    return float(max(total, 0.0) * side * side / ((right - left) * (bottom - top)))
