from typing import Literal

import numpy as np

from codec.base.jit import inline, kernel, step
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
    beside,
    copy_along,
    fill_each_hole,
)


class Bilinear(Concealment):
    """Each pixel is the mean of the nearest that arrived in its row and column, by 1 / distance.

    Al-Mualla, Canagarajah and Bull 2002, 9.7.1, which gives no weights; between two sides these
    are linear. A macroblock with nothing in its row or column keeps the previous picture.
    """

    kind: Literal["bilinear"] = "bilinear"

    def conceal(self, receivers: Receivers) -> None:
        _conceal(receivers)


@inline
def _lost_between(hole: Hole, side: int) -> int:
    """How many lost macroblocks lie between the hole and one that arrived; −1 if none did."""
    distance = 1
    while beside(hole, side, distance) != OUTSIDE:
        if arrived(hole, beside(hole, side, distance)):
            return distance - 1
        distance += 1
    return -1


@step
def _interpolate_plane(hole: Hole, block: int, gaps: tuple[int, int, int, int]) -> None:
    (at, width), picture, side = block_position(hole.place, block), hole.picture, 8 if block else 16
    # For each side, a weight for each step away from it, and the pixel that each line ends on.
    weights, ends = scratch(64, np.float32), scratch(64, np.float32)
    for edge in range(4):
        beyond = side * gaps[edge] + 1
        outwards = -beyond if edge in (LEFT, ABOVE) else side - 1 + beyond
        for line in range(side):
            weights[16 * edge + line] = 1 / abs(line - outwards) if gaps[edge] >= 0 else 0
            source = line * width + outwards if edge in (LEFT, RIGHT) else outwards * width + line
            ends[16 * edge + line] = picture[at + source] if gaps[edge] >= 0 else 0
    for y in range(side):
        up, down = weights[16 * ABOVE + y], weights[16 * BELOW + y]
        for x in range(side):
            left, right = weights[16 * LEFT + x], weights[16 * RIGHT + x]
            total = left * ends[16 * LEFT + y] + right * ends[16 * RIGHT + y]
            total += up * ends[16 * ABOVE + x] + down * ends[16 * BELOW + x]
            picture[at + y * width + x] = int(total / (left + right + up + down) + np.float32(0.5))


@step
def interpolate(hole: Hole, _: None) -> None:
    gaps = (
        _lost_between(hole, LEFT),
        _lost_between(hole, RIGHT),
        _lost_between(hole, ABOVE),
        _lost_between(hole, BELOW),
    )
    if max(gaps) < 0:
        copy_along(hole, STILL)
        return
    for block in (0, 4, 5):
        _interpolate_plane(hole, block, gaps)


@kernel
def _conceal(receivers: Receivers) -> None:
    fill_each_hole(interpolate, receivers, None)
