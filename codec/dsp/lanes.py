"""Motion compensation, reconstruction and SSD for many receivers' pictures at once.

A picture here is a flat array laid out [pixel, lane], with a lane for each receiver, so that a SIMD
vector holds the same few pixels of all receivers. Offsets and strides still count pixels.
"""

import numpy as np

from codec.base.arrays import Bytes, Int16s
from codec.base.jit import inline, subroutine, wide
from codec.dsp.interpolation import Plane, lies_within
from codec.dsp.scratch import scratch
from codec.dsp.simd import (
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

# Two pixels of every lane make one SIMD vector.
_VECTOR_BYTES = 2 * LANES
_BLOCK_ROW_BYTES = 8 * LANES
_HALF_LANES = LANES // 2
_PATCH_SIDE = 17
_PATCH_BYTES = _PATCH_SIDE**2 * LANES

_for_each_pixel = permutation([*range(LANES)] * 2)
_for_each_lane = permutation(np.repeat(range(8), LANES))
_interleaved = permutation(np.arange(LANES).reshape(2, _HALF_LANES).T.ravel())
_pair_for_each = permutation([0, 1] * _HALF_LANES)
_even_elements = permutation(range(0, LANES, 2))
_odd_elements = permutation(range(1, LANES, 2))


@inline
def _mean(first: Vector, second: Vector) -> Vector:
    """Returns (first + second + 1) >> 1, which processors compute directly on bytes."""
    return convert((convert(first, np.uint16) + convert(second, np.uint16) + 1) >> 1, np.uint8)


@inline
def _mean_of_four(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """Returns (a + b + c + d + 2) >> 2: the mean of two means, less one if it rounds up twice."""
    upper = _mean(a, b)
    lower = _mean(c, d)
    return _mean(upper, lower) - (((a ^ b) | (c ^ d)) & (upper ^ lower) & 1)


@inline
def _interpolate(
    out: Bytes,
    out_offset: int,
    out_stride: int,
    plane: Plane,
    x: int,
    y: int,
    side: int,
    lane_mask: Vector,
) -> None:
    """Does the work of `read_square` for a square that needs no pixel beyond the plane's edge."""
    pixels = plane.pixels
    row_bytes = plane.stride * LANES
    start = (plane.origin + (x >> 1)) * LANES + (y >> 1) * row_bytes
    neighbour_step = (x & 1) * LANES + (y & 1) * row_bytes
    # Rounding a mean down is the same as complementing the pixels, rounding up, and complementing.
    invert = repeat(-plane.rounding, np.uint8, _VECTOR_BYTES)
    mask = _for_each_pixel(lane_mask)
    for row in range(side):
        offset = start + row * row_bytes
        out_start = (out_offset + row * out_stride) * LANES
        for byte in range(0, side * LANES, _VECTOR_BYTES):
            a = load(pixels, offset + byte, _VECTOR_BYTES)
            d = load(pixels, offset + byte + neighbour_step, _VECTOR_BYTES)
            if x & y & 1:
                b = load(pixels, offset + byte + LANES, _VECTOR_BYTES)
                c = load(pixels, offset + byte + row_bytes, _VECTOR_BYTES)
                mean = _mean_of_four(a ^ invert, b ^ invert, c ^ invert, d ^ invert)
            else:
                mean = _mean(a ^ invert, d ^ invert)
            store(
                out,
                out_start + byte,
                where(mask, mean ^ invert, load(out, out_start + byte, _VECTOR_BYTES)),
            )


@subroutine
def read_square(
    out: Bytes,
    out_offset: int,
    out_stride: int,
    plane: Plane,
    x: int,
    y: int,
    side: int,
    lane_mask: Bytes,
) -> None:
    """Writes the square at (x, y), in half pixels, into `out`, as `read_16` or `read_8` does.

    `side` is in pixels. `lane_mask` is (LANES,), and is 255 for the lanes to write and 0 for the
    rest.
    """
    window = plane.window
    patch = scratch(_PATCH_BYTES, np.uint8)
    if not lies_within(window, side, side, x, y):
        for row in range(side + 1):
            row_start = min(max((y >> 1) + row, window.top), window.bottom - 1) * plane.stride
            for column in range(side + 1):
                offset = (
                    plane.origin
                    + row_start
                    + min(max((x >> 1) + column, window.left), window.right - 1)
                )
                store(
                    patch,
                    (row * _PATCH_SIDE + column) * LANES,
                    load(plane.pixels, offset * LANES, LANES),
                )
        patched = Plane(patch, 0, _PATCH_SIDE, window, plane.rounding)
        _interpolate(
            out, out_offset, out_stride, patched, x & 1, y & 1, side, load(lane_mask, 0, LANES)
        )
    else:
        _interpolate(out, out_offset, out_stride, plane, x, y, side, load(lane_mask, 0, LANES))


@inline
def add_residual(
    picture: Bytes, offset: int, stride: int, residuals: Int16s, start: int, intra: bool
) -> None:
    """Adds `residuals[start : start + 64]` to the same 8×8 block of every lane, in place.

    If the block is `intra`, they are added to zero. The sums are clipped to 0 to 255.
    """
    prediction_mask = repeat(0 if intra else 255, np.uint8, _BLOCK_ROW_BYTES)
    for row in range(8):
        values = load(residuals, start + 8 * row, 8)
        out_offset = (offset + row * stride) * LANES
        positive_part = _for_each_lane(convert(clip(values, 0, 255), np.uint8))
        negative_part = _for_each_lane(convert(clip(values * -1, 0, 255), np.uint8))
        pixels = load(picture, out_offset, _BLOCK_ROW_BYTES) & prediction_mask
        store(
            picture,
            out_offset,
            subtract_saturating(add_saturating(pixels, positive_part), negative_part),
        )


@inline
def _paired_squares(decoded: Vector, original: Vector) -> Vector:
    """Returns the squared differences of two vectors, added in adjacent pairs."""
    difference = convert(convert(decoded, np.int16) - original, np.int32)
    squares = difference * difference
    return _even_elements(squares) + _odd_elements(squares)


@inline
def square_errors(picture: Bytes, offset: int, stride: int, source: Int16s, side: int) -> Vector:
    """Returns each lane's SSD from the source over a square, as `LANES` int32 values.

    `source` is (side × side,), and holds the square's original pixels in raster order.
    """
    even = odd = repeat(0, np.int32, _HALF_LANES)
    for row in range(side):
        for column in range(0, side, 2):
            # A 16-bit word holds one pixel of two lanes. Interleaving puts it beside the word that
            # holds the next pixel of the same two lanes.
            pair = load(picture, (offset + row * stride + column) * LANES, _VECTOR_BYTES)
            words = _interleaved(view(pair, np.uint16))
            original = _pair_for_each(load(source, row * side + column, 2))
            even += _paired_squares(words & 255, original)
            odd += _paired_squares(words >> 8, original)
    return _interleaved(join(even, odd))


@inline
def rectangle_errors(
    picture: Bytes, offset: int, stride: int, source: Bytes, source_stride: int, size: Size
) -> Vector:
    """Returns each lane's SSD from the source over a rectangle, as `LANES` int32 values.

    This is for a macroblock that the picture's edge cuts off. `source` is an ordinary plane,
    without lanes, and begins at the rectangle's top left pixel.
    """
    sums = repeat(0, np.int32, LANES)
    for row in range(size.height):
        for column in range(size.width):
            pixels = convert(
                load(picture, (offset + row * stride + column) * LANES, LANES), np.int32
            )
            difference = pixels - wide(source[row * source_stride + column])
            sums += difference * difference
    return sums
