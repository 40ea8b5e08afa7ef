"""The six 8×8 blocks of a macroblock: four of luma in raster order, then Cb, then Cr."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Words
from codec.base.jit import inline
from codec.dsp.vectors import (
    Vector,
    clip,
    convert,
    join,
    load,
    load_block,
    permutation,
    rectangle,
    repeat,
    store,
    store_block,
)

GREY = 128

load_luma, store_luma = rectangle(16, 16)
_first_half, _second_half = permutation(range(64)), permutation(range(64, 128))


class Place(NamedTuple):
    """A macroblock's top left pixel, in a picture of the given size."""

    x: int
    y: int
    width: int
    height: int


@inline
def block_position(place: Place, block: int) -> tuple[int, int]:
    """Where a block starts in the picture's array, and the stride of its rows."""
    width = place.width
    if block < 4:
        return (place.y + 8 * (block >> 1)) * width + place.x + 8 * (block & 1), width
    plane = block * (width * place.height >> 2)
    return plane + (place.y >> 1) * (width >> 1) + (place.x >> 1), width >> 1


@inline
def add_residual(picture: Bytes, at: int, stride: int, residuals: Words, start: int) -> None:
    """Adds the 64 residuals from `start` on to a block, clipping to a byte."""
    for row in range(8):
        pixels = convert(load(picture, at + row * stride, 8), np.int16)
        pixels = clip(pixels + load(residuals, start + 8 * row, 8), 0, 255)
        store(picture, at + row * stride, convert(pixels, np.uint8))


@inline
def copy_macroblock(picture: Bytes, place: Place, source: Bytes, start: int) -> None:
    """From the same place of the picture that begins at `source[start]`."""
    at, stride = block_position(place, 0)
    for row in range(16):
        store(picture, at + row * stride, load(source, start + at + row * stride, 16))
    for block in range(4, 6):
        at, stride = block_position(place, block)
        for row in range(8):
            store(picture, at + row * stride, load(source, start + at + row * stride, 8))


@inline
def load_chroma(picture: Bytes, place: Place) -> Vector:
    """A macroblock's Cb and then Cr, as 128 lanes."""
    (blue, stride), (red, _) = block_position(place, 4), block_position(place, 5)
    return join(load_block(picture, blue, stride), load_block(picture, red, stride))


@inline
def store_chroma(picture: Bytes, place: Place, pixels: Vector) -> None:
    (blue, stride), (red, _) = block_position(place, 4), block_position(place, 5)
    store_block(picture, blue, stride, _first_half(pixels))
    store_block(picture, red, stride, _second_half(pixels))


@inline
def fill_macroblock(picture: Bytes, place: Place, value: int) -> None:
    at, stride = block_position(place, 0)
    for row in range(16):
        store(picture, at + row * stride, repeat(value, np.uint8, 16))
    for block in range(4, 6):
        at, stride = block_position(place, block)
        for row in range(8):
            store(picture, at + row * stride, repeat(value, np.uint8, 8))
