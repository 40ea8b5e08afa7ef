"""Moving and averaging values that belong to luma pixels."""

import numpy as np

from codec.base.arrays import Planes, Records
from codec.base.jit import inline, kernel
from codec.model.macroblock import INTRA, motion_of


def compensated(references: Planes, macroblocks: Records) -> Planes:
    """What each macroblock's vectors fetch from the references' planes. Intra ones fetch zeros."""
    out = np.zeros(references.shape[1:], np.float32)
    _compensate(references, macroblocks, out)
    return out


def by_macroblock(plane: Planes) -> Planes:
    """Each value replaced by the mean of its macroblock."""
    means: Planes = plane.reshape(len(plane) // 16, 16, -1, 16).mean(axis=(1, 3))
    return means.repeat(16, 0).repeat(16, 1)


@inline
def _within(position: int, length: int) -> int:
    return min(max(position, 0), length - 1)


@kernel
def _compensate(references: Planes, macroblocks: Records, out: Planes) -> None:
    height, width = out.shape
    for index in range(macroblocks.size):
        row, column = divmod(index, width >> 4)
        for block in range(0 if macroblocks[index].mode == INTRA else 4):
            vx, vy, reference = motion_of(macroblocks[index], block)
            plane, left = references[reference], 16 * column + 8 * (block & 1)
            top = 16 * row + 8 * (block >> 1)
            for y in range(top, top + 8):
                upper = plane[_within(y + (vy >> 1), height)]
                lower, line = plane[_within(y + (vy + 1 >> 1), height)], out[y]
                for x in range(left, left + 8):
                    near, far = _within(x + (vx >> 1), width), _within(x + (vx + 1 >> 1), width)
                    line[x] = ((upper[near] + upper[far]) + (lower[near] + lower[far])) / 4
