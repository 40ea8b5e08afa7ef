"""Advanced intra coding: predicts a block's coefficients from its neighbours' (H.263, I.3).

Throughout, `coefficients` is a flat int16 array that holds the reconstructed coefficients of a
picture's intra blocks: 64 to a block in raster order, and six blocks to a macroblock. `macroblocks`
has a record for each macroblock of the picture, which is `columns` macroblocks wide.
"""

import numpy as np

from codec.base.arrays import Int16s, Records
from codec.base.jit import inline, subroutine, wide
from codec.dsp.simd import Vector, clip, convert, load, repeat, store
from codec.h263.syntax.quantiser import with_dc
from codec.h263.syntax.scans import FROM_ABOVE, FROM_LEFT, from_scan
from codec.model.macroblock import INTRA

NO_NEIGHBOUR = -1

_GREY_DC = 1024
_FIRST_ROW = (np.arange(64) < 8).astype(np.int16)
_FIRST_COLUMN = (np.arange(64) % 8 == 0).astype(np.int16)


@subroutine
def neighbour(macroblocks: Records, index: int, columns: int, direction: int) -> int:
    """Returns the index of the macroblock above or to the left, as `direction` says.

    Returns NO_NEIGHBOUR unless that macroblock exists, is intra and is in the same prediction
    chain.
    """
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
    """Returns where the neighbouring block starts in `coefficients`; negative if there is none."""
    gap = 2 if direction == FROM_ABOVE else 1
    if block < 4 and block & gap:
        return 64 * (6 * index + block - gap)
    other = neighbour(macroblocks, index, columns, direction)
    return 64 * (6 * other + (block + gap if block < 4 else block))


@subroutine
def predict_coefficients(
    coefficients: Int16s, macroblocks: Records, index: int, columns: int, block: int
) -> None:
    """Writes the prediction of one block to its place in `coefficients`.

    The macroblock's INTRA_MODE chooses the first row of the block above, the first column of the
    block to the left, or the mean DC of the two. Without a usable neighbour, the prediction is
    mid-grey.
    """
    above = _neighbour_block(macroblocks, index, columns, block, FROM_ABOVE)
    left = _neighbour_block(macroblocks, index, columns, block, FROM_LEFT)
    direction = macroblocks[index].direction
    at = 64 * (6 * index + block)
    if direction == FROM_ABOVE and above >= 0:
        store(coefficients, at, load(coefficients, above, 64) * load(_FIRST_ROW, 0, 64))
    elif direction == FROM_LEFT and left >= 0:
        store(coefficients, at, load(coefficients, left, 64) * load(_FIRST_COLUMN, 0, 64))
    else:
        store(coefficients, at, repeat(0, np.int16, 64))
        coefficients[at] = _GREY_DC
        if direction != FROM_ABOVE and direction != FROM_LEFT and max(above, left) >= 0:
            first = above if above >= 0 else left
            second = left if left >= 0 else above
            coefficients[at] = (wide(coefficients[first]) + wide(coefficients[second])) >> 1


@inline
def _with_odd_dc(block: Vector) -> Vector:
    """Returns the block with its DC coefficient made odd and clipped to 0 to 2047."""
    return with_dc(block, clip((block >> 1) * 2 + 1, 0, 2047))


@subroutine
def add_levels(
    coefficients: Int16s, at: int, levels: Int16s, start: int, qp: int, direction: int
) -> None:
    """Adds a block's dequantised levels, in place, to the prediction at `coefficients[at]`.

    The 64 levels begin at `levels[start]`, in the scan order that belongs to `direction`.
    """
    raster_levels = convert(from_scan(load(levels, start, 64), direction), np.int32)
    block = convert(load(coefficients, at, 64), np.int32) + raster_levels * (2 * qp)
    store(coefficients, at, convert(_with_odd_dc(clip(block, -2048, 2047)), np.int16))
