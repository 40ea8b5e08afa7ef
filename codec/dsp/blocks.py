"""Addresses, loads and stores the 8×8 blocks of a macroblock.

Blocks 0 to 3 are luma, in raster order. Block 4 is Cb, and block 5 is Cr.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Int16s
from codec.base.jit import inline
from codec.dsp.simd import (
    CACHE_LINE_BYTES,
    Vector,
    clip,
    convert,
    join,
    load,
    load_block,
    permutation,
    prefetch,
    rectangle,
    repeat,
    store,
    store_block,
)

GREY = 128

load_luma, store_luma = rectangle(16, 16)
_first_half = permutation(range(64))
_second_half = permutation(range(64, 128))


class MacroblockPosition(NamedTuple):
    """The position of a macroblock's top left luma pixel, and the picture's size, in pixels."""

    x: int
    y: int
    width: int
    height: int


@inline
def block_position(place: MacroblockPosition, block: int) -> tuple[int, int]:
    """Returns the offset of block 0 to 5 in the picture's array, and the stride of its rows."""
    width = place.width
    if block < 4:
        return (place.y + 8 * (block >> 1)) * width + place.x + 8 * (block & 1), width
    plane_start = block * (width * place.height >> 2)
    return plane_start + (place.y >> 1) * (width >> 1) + (place.x >> 1), width >> 1


@inline
def prefetch_row_below(pixels: Bytes, start: int, place: MacroblockPosition, rows: int) -> None:
    """Fetches into the cache a part of the row of macroblocks that is `rows` further down.

    The picture begins at `pixels[start]`. Calls for all the places in a row fetch all of it.
    """
    luma = start + (place.y + 16 * rows) * place.width + 16 * place.x
    for line in range(4):
        prefetch(pixels, luma + line * CACHE_LINE_BYTES)
    chroma = start + ((place.y + 16 * rows) * place.width >> 2) + 4 * place.x
    for block in range(4, 6):
        prefetch(pixels, chroma + block * (place.width * place.height >> 2))


@inline
def add_residual(picture: Bytes, offset: int, stride: int, residuals: Int16s, start: int) -> None:
    """Adds `residuals[start : start + 64]` to the block at `offset`, in place.

    The residuals are in raster order. The sums are clipped to 0 to 255.
    """
    pixels = convert(load_block(picture, offset, stride), np.int16) + load(residuals, start, 64)
    store_block(picture, offset, stride, convert(clip(pixels, 0, 255), np.uint8))


@inline
def copy_macroblock(picture: Bytes, place: MacroblockPosition, source: Bytes, start: int) -> None:
    """Copies a macroblock into `picture` from the picture that begins at `source[start]`."""
    offset, stride = block_position(place, 0)
    for row in range(16):
        store(picture, offset + row * stride, load(source, start + offset + row * stride, 16))
    for block in range(4, 6):
        offset, stride = block_position(place, block)
        for row in range(8):
            store(picture, offset + row * stride, load(source, start + offset + row * stride, 8))


@inline
def load_chroma(picture: Bytes, place: MacroblockPosition) -> Vector:
    """Returns a macroblock's Cb block and then its Cr block, as 128 lanes."""
    cb_offset, stride = block_position(place, 4)
    cr_offset, _ = block_position(place, 5)
    return join(load_block(picture, cb_offset, stride), load_block(picture, cr_offset, stride))


@inline
def store_chroma(picture: Bytes, place: MacroblockPosition, pixels: Vector) -> None:
    """Writes 128 lanes into a macroblock of `picture`: its Cb block, and then its Cr block."""
    cb_offset, stride = block_position(place, 4)
    cr_offset, _ = block_position(place, 5)
    store_block(picture, cb_offset, stride, _first_half(pixels))
    store_block(picture, cr_offset, stride, _second_half(pixels))


@inline
def fill_macroblock(picture: Bytes, place: MacroblockPosition, value: int) -> None:
    """Sets every luma and chroma pixel of a macroblock of `picture` to `value`."""
    offset, stride = block_position(place, 0)
    for row in range(16):
        store(picture, offset + row * stride, repeat(value, np.uint8, 16))
    for block in range(4, 6):
        offset, stride = block_position(place, block)
        for row in range(8):
            store(picture, offset + row * stride, repeat(value, np.uint8, 8))
