"""Intra blocks predicted from the coefficients of their neighbours (H.263, I.3).

`coefficients` holds those of a picture's intra blocks: 64 to a block, six blocks to a macroblock.
"""

import numpy as np

from codec.base.arrays import Records, Words
from codec.base.jit import inline, step, wide
from codec.dsp.vectors import Vector, clip, convert, load, repeat, store
from codec.h263.syntax.quantiser import with_dc
from codec.h263.syntax.scans import FROM_ABOVE, FROM_LEFT, from_scan
from codec.model.macroblock import INTRA

NO_NEIGHBOUR = -1

_GREY_DC = 1024
_FIRST_ROW = (np.arange(64) < 8).astype(np.int16)
_FIRST_COLUMN = (np.arange(64) % 8 == 0).astype(np.int16)


@step
def neighbour(macroblocks: Records, index: int, columns: int, direction: int) -> int:
    """The macroblock above or to the left, if it is intra and in the same chain."""
    other = index - columns if direction == FROM_ABOVE else index - 1
    if other < 0 or (direction == FROM_LEFT and index % columns == 0):
        return NO_NEIGHBOUR
    usable = (
        macroblocks[other].mode == INTRA and macroblocks[other].chain == macroblocks[index].chain
    )
    return other if usable else NO_NEIGHBOUR


@inline
def _neighbour_block(
    macroblocks: Records, index: int, columns: int, block: int, direction: int
) -> int:
    """Where its coefficients start, or a negative number."""
    gap = 2 if direction == FROM_ABOVE else 1
    if block < 4 and block & gap:
        return 64 * (6 * index + block - gap)
    other = neighbour(macroblocks, index, columns, direction)
    return 64 * (6 * other + (block + gap if block < 4 else block))


@step
def predict_coefficients(
    coefficients: Words, macroblocks: Records, index: int, columns: int, block: int
) -> None:
    """Sets the block's coefficients to their prediction."""
    above = _neighbour_block(macroblocks, index, columns, block, FROM_ABOVE)
    left = _neighbour_block(macroblocks, index, columns, block, FROM_LEFT)
    direction, at = macroblocks[index].direction, 64 * (6 * index + block)
    if direction == FROM_ABOVE and above >= 0:
        store(coefficients, at, load(coefficients, above, 64) * load(_FIRST_ROW, 0, 64))
    elif direction == FROM_LEFT and left >= 0:
        store(coefficients, at, load(coefficients, left, 64) * load(_FIRST_COLUMN, 0, 64))
    else:
        store(coefficients, at, repeat(0, np.int16, 64))
        coefficients[at] = _GREY_DC
        if direction != FROM_ABOVE and direction != FROM_LEFT and max(above, left) >= 0:
            first, second = (above if above >= 0 else left), (left if left >= 0 else above)
            coefficients[at] = (wide(coefficients[first]) + wide(coefficients[second])) >> 1


@inline
def _odd_dc(block: Vector) -> Vector:
    return with_dc(block, clip((block >> 1) * 2 + 1, 0, 2047))


@step
def add_levels(
    coefficients: Words, at: int, levels: Words, start: int, qp: int, direction: int
) -> None:
    """Turns the prediction at `coefficients[at]` into the block's coefficients."""
    sent = convert(from_scan(load(levels, start, 64), direction), np.int32)
    block = convert(load(coefficients, at, 64), np.int32) + sent * (2 * qp)
    store(coefficients, at, convert(_odd_dc(clip(block, -2048, 2047)), np.int16))
