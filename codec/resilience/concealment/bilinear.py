"""Implements spatial concealment by bilinear interpolation."""

from typing import ClassVar, Literal

import numpy as np

from codec.base.jit import inline, subroutine
from codec.dsp.blocks import block_position
from codec.dsp.scratch import scratch
from codec.model.macroblock import STILL
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.holes import (
    ABOVE,
    BELOW,
    LEFT,
    OUTSIDE,
    RIGHT,
    Hole,
    arrived,
    concealment_kernel,
    motion_compensate,
    neighbour_on_side,
)


class Bilinear(Concealment):
    """Interpolates each lost pixel from the nearest received pixels in its row and column.

    Al-Mualla, Canagarajah and Bull 2002, 9.7.1, which gives no weights. Here each of those pixels
    is weighted by 1 / distance, which is linear interpolation between two opposite sides. If no
    macroblock arrived in the same row or column, the previous picture is copied.
    """

    kind: Literal["bilinear"] = "bilinear"
    uses_motion: ClassVar[bool] = False

    def conceal(self, receivers: Receivers) -> None:
        _conceal(receivers, None)


@inline
def _lost_between(hole: Hole, side: int) -> int:
    """Returns the number of lost macroblocks between the hole and the nearest received one.

    It looks towards `side`, and returns −1 if no macroblock arrived in that direction.
    """
    distance = 1
    while neighbour_on_side(hole, side, distance) != OUTSIDE:
        if arrived(hole, neighbour_on_side(hole, side, distance)):
            return distance - 1
        distance += 1
    return -1


@subroutine
def _interpolate_plane(hole: Hole, block: int, gaps: tuple[int, int, int, int]) -> None:
    """Interpolates one plane of the hole in place: `block` is 0 for luma, 4 for Cb or 5 for Cr.

    `gaps` holds the result of `_lost_between` for each side.
    """
    origin, width = block_position(hole.place, block)
    picture = hole.picture
    size = 8 if block else 16
    # Both arrays have 16 entries per side: the side's weight at each position across the hole, and
    # the nearest received pixel on that side in each row or column.
    weights = scratch(64, np.float32)
    borders = scratch(64, np.float32)
    for side in range(4):
        distance = size * gaps[side] + 1
        border_position = -distance if side in (LEFT, ABOVE) else size - 1 + distance
        for line in range(size):
            weights[16 * side + line] = 1 / abs(line - border_position) if gaps[side] >= 0 else 0
            source = (
                line * width + border_position
                if side in (LEFT, RIGHT)
                else border_position * width + line
            )
            borders[16 * side + line] = picture[origin + source] if gaps[side] >= 0 else 0
    for y in range(size):
        up = weights[16 * ABOVE + y]
        down = weights[16 * BELOW + y]
        for x in range(size):
            left = weights[16 * LEFT + x]
            right = weights[16 * RIGHT + x]
            total = left * borders[16 * LEFT + y] + right * borders[16 * RIGHT + y]
            total += up * borders[16 * ABOVE + x] + down * borders[16 * BELOW + x]
            picture[origin + y * width + x] = int(
                total / (left + right + up + down) + np.float32(0.5)
            )


@subroutine
def interpolate(hole: Hole, _: None) -> None:
    """Fills all three planes of the hole in place, by bilinear interpolation."""
    gaps = (
        _lost_between(hole, LEFT),
        _lost_between(hole, RIGHT),
        _lost_between(hole, ABOVE),
        _lost_between(hole, BELOW),
    )
    if max(gaps) < 0:
        motion_compensate(hole, STILL)
        return
    for block in (0, 4, 5):
        _interpolate_plane(hole, block, gaps)


_conceal = concealment_kernel(interpolate)
