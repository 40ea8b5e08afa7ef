"""Pixel work on many receivers' pictures at once.

A picture here is laid out [pixel, lane], with a lane for each receiver, so that a vector holds
the same few pixels of all. Positions and strides still count pixels.
"""

import numpy as np

from codec.base.arrays import Bytes, Words
from codec.base.jit import inline, step, wide
from codec.dsp.interpolation import Plane, lies_within
from codec.dsp.scratch import scratch
from codec.dsp.vectors import (
    Vector,
    add_saturating,
    clip,
    convert,
    join,
    load,
    permutation,
    repeat,
    store,
    subtract_saturating,
    view,
    where,
)
from codec.video.size import Size

LANES = 32

# In bytes: two pixels, which is one vector; and a row of a block.
_WIDE, _ROW = 2 * LANES, 8 * LANES
_HALF = LANES // 2
_PATCH_SIDE = 17
_PATCH_BYTES = _PATCH_SIDE**2 * LANES

_for_each_pixel = permutation([*range(LANES)] * 2)
_for_each_lane = permutation(np.repeat(range(8), LANES))
_interleaved = permutation(np.arange(LANES).reshape(2, _HALF).T.ravel())
_pair_for_each = permutation([0, 1] * _HALF)
_firsts, _seconds = permutation(range(0, LANES, 2)), permutation(range(1, LANES, 2))


@inline
def _mean(first: Vector, second: Vector) -> Vector:
    """Rounded up. Processors do this in bytes."""
    return convert((convert(first, np.uint16) + convert(second, np.uint16) + 1) >> 1, np.uint8)


@inline
def _mean_of_four(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """(a + b + c + d + 2) >> 2: the mean of means, less one where that rounds up twice."""
    upper, lower = _mean(a, b), _mean(c, d)
    return _mean(upper, lower) - (((a ^ b) | (c ^ d)) & (upper ^ lower) & 1)


@inline
def _interpolate(
    out: Bytes, to: int, width: int, plane: Plane, x: int, y: int, side: int, chosen: Vector
) -> None:
    pixels, down = plane.pixels, plane.stride * LANES
    start = (plane.origin + (x >> 1)) * LANES + (y >> 1) * down
    gap = (x & 1) * LANES + (y & 1) * down
    # To round down is to round the complements up.
    flip, mask = repeat(-plane.rounding, np.uint8, _WIDE), _for_each_pixel(chosen)
    for row in range(side):
        at, end = start + row * down, (to + row * width) * LANES
        for along in range(0, side * LANES, _WIDE):
            a, d = load(pixels, at + along, _WIDE), load(pixels, at + along + gap, _WIDE)
            if x & y & 1:
                b, c = (
                    load(pixels, at + along + LANES, _WIDE),
                    load(pixels, at + along + down, _WIDE),
                )
                mean = _mean_of_four(a ^ flip, b ^ flip, c ^ flip, d ^ flip)
            else:
                mean = _mean(a ^ flip, d ^ flip)
            store(out, end + along, where(mask, mean ^ flip, load(out, end + along, _WIDE)))


@step
def read_square(
    out: Bytes, to: int, width: int, plane: Plane, x: int, y: int, side: int, chosen: Bytes
) -> None:
    """As `read_16` or `read_8`, into the lanes where `chosen` is 255."""
    window, patch = plane.window, scratch(_PATCH_BYTES, np.uint8)
    if not lies_within(window, side, side, x, y):
        for row in range(side + 1):
            line = min(max((y >> 1) + row, window.top), window.bottom - 1) * plane.stride
            for column in range(side + 1):
                at = (
                    plane.origin + line + min(max((x >> 1) + column, window.left), window.right - 1)
                )
                store(
                    patch,
                    (row * _PATCH_SIDE + column) * LANES,
                    load(plane.pixels, at * LANES, LANES),
                )
        patched = Plane(patch, 0, _PATCH_SIDE, window, plane.rounding)
        _interpolate(out, to, width, patched, x & 1, y & 1, side, load(chosen, 0, LANES))
    else:
        _interpolate(out, to, width, plane, x, y, side, load(chosen, 0, LANES))


@inline
def add_residual(
    picture: Bytes, at: int, stride: int, residuals: Words, start: int, intra: bool
) -> None:
    """The same 64 residuals to a block of every lane; to zero, if it is `intra`."""
    kept = repeat(0 if intra else 255, np.uint8, _ROW)
    for row in range(8):
        values, to = load(residuals, start + 8 * row, 8), (at + row * stride) * LANES
        more = _for_each_lane(convert(clip(values, 0, 255), np.uint8))
        less = _for_each_lane(convert(clip(values * -1, 0, 255), np.uint8))
        pixels = load(picture, to, _ROW) & kept
        store(picture, to, subtract_saturating(add_saturating(pixels, more), less))


@inline
def _paired_squares(ours: Vector, theirs: Vector) -> Vector:
    difference = convert(convert(ours, np.int16) - theirs, np.int32)
    squares = difference * difference
    return _firsts(squares) + _seconds(squares)


@inline
def square_errors(picture: Bytes, at: int, stride: int, source: Words, side: int) -> Vector:
    """Each lane's sum of squared errors over a square. `source` holds its rows end to end."""
    even = odd = repeat(0, np.int32, _HALF)
    for row in range(side):
        for column in range(0, side, 2):
            # Each word is one pixel of two lanes, and lies beside the next pixel's.
            pair = load(picture, (at + row * stride + column) * LANES, _WIDE)
            words = _interleaved(view(pair, np.uint16))
            theirs = _pair_for_each(load(source, row * side + column, 2))
            even += _paired_squares(words & 255, theirs)
            odd += _paired_squares(words >> 8, theirs)
    return _interleaved(join(even, odd))


@inline
def rectangle_errors(
    picture: Bytes, at: int, stride: int, source: Bytes, pitch: int, size: Size
) -> Vector:
    """The same for what a macroblock at the edge has of the picture."""
    sums = repeat(0, np.int32, LANES)
    for row in range(size.height):
        for column in range(size.width):
            pixels = convert(load(picture, (at + row * stride + column) * LANES, LANES), np.int32)
            difference = pixels - wide(source[row * pitch + column])
            sums += difference * difference
    return sums
