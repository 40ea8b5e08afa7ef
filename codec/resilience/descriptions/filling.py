"""Fills the lost macroblocks of one subframe from the pixels of another subframe.

Pixel arrays are (receivers, bytes), with one flat 4:2:0 subframe in each row. Flag arrays are
(receivers, macroblocks).
"""

import numpy as np

from codec.base.arrays import Bytes, Flags
from codec.base.jit import inline, kernel
from codec.dsp.blocks import block_position, copy_macroblock
from codec.dsp.simd import convert, load, permutation, store
from codec.model.grid import Grid, place_of

_left_neighbours = permutation([0, *range(7)])
_right_neighbours = permutation([*range(1, 8), 7])


@kernel
def copy_where(wanted: Flags, pictures: Bytes, sources: Bytes, grid: Grid) -> None:
    """Copies the macroblocks flagged in `wanted` from `sources` into `pictures`, in place.

    `wanted` is (receivers, macroblocks). `pictures` and `sources` are (receivers, bytes).
    """
    for receiver in range(len(pictures)):
        picture = pictures[receiver]
        source = sources[receiver]
        for index in range(wanted.shape[1]):
            if wanted[receiver, index]:
                copy_macroblock(picture, place_of(grid, index), source, 0)


@inline
def _interpolate_row(
    picture: Bytes, other: Bytes, at: int, side: int, can_read_beyond: bool
) -> None:
    """Writes the eight pixels of `picture` from offset `at`, interpolated from `other`.

    Each is the mean of the pixel of `other` at the same offset and its neighbour at `side`, which
    is −1 (left) or +1 (right). Unless `can_read_beyond`, no pixel outside the eight is read, and
    the outermost one is repeated.
    """
    same_offset = load(other, at, 8)
    if can_read_beyond:
        neighbours = load(other, at + side, 8)
    else:
        neighbours = _left_neighbours(same_offset) if side < 0 else _right_neighbours(same_offset)
    mean = (convert(same_offset, np.uint16) + convert(neighbours, np.uint16) + 1) >> 1
    store(picture, at, convert(mean, np.uint8))


@kernel
def interpolate_where(
    wanted: Flags, pictures: Bytes, others: Bytes, arrived: Flags, phase: int, grid: Grid
) -> None:
    """Interpolates the macroblocks flagged in `wanted` horizontally, in place in `pictures`.

    `pictures` holds the subframes of `phase`, and `others` those of the other phase, which has the
    columns to the left and right. Both are (receivers, bytes). `wanted` and `arrived` are
    (receivers, macroblocks), and `arrived` describes `others`. At the edge of the picture, or next
    to a macroblock of `others` that was lost, the one available column is copied.
    """
    side = 2 * phase - 1
    for receiver in range(len(pictures)):
        picture = pictures[receiver]
        other = others[receiver]
        for index in range(wanted.shape[1]):
            if not wanted[receiver, index]:
                continue
            inside = 0 <= index % grid.columns + side < grid.columns
            neighbour_arrived = inside and arrived[receiver, index + side]
            place = place_of(grid, index)
            for block in range(6):
                at, stride = block_position(place, block)
                can_read_beyond = neighbour_arrived or (block < 4 and block & 1 != phase)
                for row in range(8):
                    _interpolate_row(picture, other, at + row * stride, side, can_read_beyond)
