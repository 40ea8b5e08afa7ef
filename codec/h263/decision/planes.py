"""Motion-compensates and averages planes that hold one value for each luma pixel."""

import numpy as np

from codec.base.arrays import Planes, Records
from codec.base.jit import inline, kernel
from codec.model.macroblock import INTRA, motion_of


def compensated(references: Planes, macroblocks: Records) -> Planes:
    """Returns the plane that the macroblocks' vectors predict from the `references` planes.

    It is zero in intra macroblocks.
    """
    out = np.zeros(references.shape[1:], np.float32)
    _compensate(references, macroblocks, out)
    return out


def macroblock_means(plane: Planes) -> Planes:
    """Returns the plane with each value replaced by the mean of its macroblock."""
    means: Planes = plane.reshape(len(plane) // 16, 16, -1, 16).mean(axis=(1, 3))
    return means.repeat(16, 0).repeat(16, 1)


@inline
def _clamp(position: int, length: int) -> int:
    return min(max(position, 0), length - 1)


@kernel
def _compensate(references: Planes, macroblocks: Records, out: Planes) -> None:
    """Writes the prediction of each inter or skipped macroblock into `out`.

    `references` is (references, height, width), and `out` is (height, width). Vectors are in half
    pixels, and interpolation is bilinear. Values repeat beyond the picture's edge.
    """
    height, width = out.shape
    for index in range(macroblocks.size):
        row, column = divmod(index, width >> 4)
        for block in range(0 if macroblocks[index].mode == INTRA else 4):
            vx, vy, reference = motion_of(macroblocks[index], block)
            # A picture that passes over the newest may reach beyond the planes. The oldest then
            # stands in, and `feedback.go_back` leaves all of them at zero.
            plane = references[min(reference, len(references) - 1)]
            left = 16 * column + 8 * (block & 1)
            top = 16 * row + 8 * (block >> 1)
            for y in range(top, top + 8):
                upper = plane[_clamp(y + (vy >> 1), height)]
                lower = plane[_clamp(y + (vy + 1 >> 1), height)]
                line = out[y]
                for x in range(left, left + 8):
                    x0 = _clamp(x + (vx >> 1), width)
                    x1 = _clamp(x + (vx + 1 >> 1), width)
                    line[x] = ((upper[x0] + upper[x1]) + (lower[x0] + lower[x1])) / 4
