"""Fills the lost macroblocks of one subframe from the pixels of another subframe.

Pixel arrays are (receivers, bytes), with one flat 4:2:0 subframe in each row. Flag arrays are
(receivers, macroblocks).
"""

import numpy as np

from codec.base.arrays import Bytes, Flags
from codec.base.jit import inline, kernel, wide
from codec.dsp.blocks import block_position, copy_macroblock
from codec.dsp.simd import convert, load, store
from codec.model.grid import Grid, place_of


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
    same_offset = convert(load(other, at, 8), np.uint16)
    if can_read_beyond:
        mean = (same_offset + convert(load(other, at + side, 8), np.uint16) + 1) >> 1
        store(picture, at, convert(mean, np.uint8))
        return
    for pixel in range(at, at + 8):
        neighbour = min(max(pixel + side, at), at + 7)
        picture[pixel] = (wide(other[pixel]) + wide(other[neighbour]) + 1) >> 1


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
            for block in range(6):
                at, stride = block_position(place_of(grid, index), block)
                can_read_beyond = neighbour_arrived or (block < 4 and block & 1 != phase)
                for row in range(8):
                    _interpolate_row(picture, other, at + row * stride, side, can_read_beyond)
