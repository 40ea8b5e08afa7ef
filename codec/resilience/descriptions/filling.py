"""Pixels from one subframe into another. Arrays have a row a receiver."""

import numpy as np

from codec.base.arrays import Bytes, Flags
from codec.base.jit import inline, kernel, wide
from codec.dsp.blocks import block_position, copy_macroblock
from codec.dsp.vectors import convert, load, store
from codec.model.grid import Grid, place_of


@kernel
def copy_where(wanted: Flags, pictures: Bytes, sources: Bytes, grid: Grid) -> None:
    for receiver in range(len(pictures)):
        picture, source = pictures[receiver], sources[receiver]
        for index in range(wanted.shape[1]):
            if wanted[receiver, index]:
                copy_macroblock(picture, place_of(grid, index), source, 0)


@inline
def _between(picture: Bytes, other: Bytes, at: int, side: int, has_edge: bool) -> None:
    """Eight pixels, each the mean of `other`'s at its place and to that `side` of it."""
    own = convert(load(other, at, 8), np.uint16)
    if has_edge:
        mean = (own + convert(load(other, at + side, 8), np.uint16) + 1) >> 1
        store(picture, at, convert(mean, np.uint8))
        return
    for pixel in range(at, at + 8):
        near = min(max(pixel + side, at), at + 7)
        picture[pixel] = (wide(other[pixel]) + wide(other[near]) + 1) >> 1


@kernel
def interpolate_where(
    wanted: Flags, pictures: Bytes, others: Bytes, arrived: Flags, phase: int, grid: Grid
) -> None:
    """From the columns to the left and right, which are in the other phase's subframes.

    At the edge of the picture, or of what `arrived` of that phase, one column does for both.
    """
    side = 2 * phase - 1
    for receiver in range(len(pictures)):
        picture, other = pictures[receiver], others[receiver]
        for index in range(wanted.shape[1]):
            if not wanted[receiver, index]:
                continue
            inside = 0 <= index % grid.columns + side < grid.columns
            has_next = inside and arrived[receiver, index + side]
            for block in range(6):
                at, stride = block_position(place_of(grid, index), block)
                has_edge = has_next or (block < 4 and block & 1 != phase)
                for row in range(8):
                    _between(picture, other, at + row * stride, side, has_edge)
