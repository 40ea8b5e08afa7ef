"""Motion compensation, reconstruction and SSD for many receivers' pictures at once.

A picture here is a flat array laid out [pixel, lane], with a lane for each receiver, so that a SIMD
vector holds the same few pixels of all receivers. Offsets and strides still count pixels. A set of
lanes is an integer with a bit for each.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Int16s
from codec.base.jit import apart, inline, subroutine, wide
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
    prefetch,
    repeat,
    store,
    subtract_saturating,
    view,
    where,
)
from codec.video.size import Size

LANES = 32
ALL_LANES = (1 << LANES) - 1

# Two pixels of every lane make one SIMD vector.
_VECTOR_BYTES = 2 * LANES
_BLOCK_ROW_BYTES = 8 * LANES
_HALF_LANES = LANES // 2
# A square needs 17 pixels a side. With an even number, each row of the patch begins a SIMD vector.
_PATCH_SIDE = 18
_PATCH_BYTES = _PATCH_SIDE**2 * LANES

_BITS = np.tile(1 << np.arange(8, dtype=np.uint8), _VECTOR_BYTES // 8)
_bytes_for_each_lane = permutation(np.arange(_VECTOR_BYTES) % LANES // 8)
_pair_for_each_lane = permutation(np.repeat(range(2), LANES))
_interleaved = permutation(np.arange(LANES).reshape(2, _HALF_LANES).T.ravel())
_pair_for_each = permutation([0, 1] * _HALF_LANES)
_even_elements = permutation(range(0, LANES, 2))
_odd_elements = permutation(range(1, LANES, 2))


def filling_all_lanes(trials: int) -> int:
    """Rounds a number of trials down so that no lane is idle, unless that would leave none.

    >>> filling_all_lanes(100), filling_all_lanes(20)
    (96, 20)
    """
    return trials - trials % LANES or trials


class _Rows(NamedTuple):
    """Where a square's rows lie in an array: the first one's offset, and the step, in bytes."""

    pixels: Bytes
    start: int
    step: int


@inline
def _mean(first: Vector, second: Vector) -> Vector:
    """Returns (first + second + 1) >> 1, which processors compute directly on bytes."""
    return convert((convert(first, np.uint16) + convert(second, np.uint16) + 1) >> 1, np.uint8)


@inline
def _mean_across(pixels: Bytes, at: int, invert: Vector) -> tuple[Vector, Vector]:
    """Returns each pixel's mean with the one to its right, and in bit 0 whether it was rounded."""
    left, right = load(pixels, at, _VECTOR_BYTES), load(pixels, at + LANES, _VECTOR_BYTES)
    return _mean(left ^ invert, right ^ invert), left ^ right


@inline
def _store_lanes(out: Bytes, at: int, pixels: Vector, lanes: int, mask: Vector) -> None:
    """Writes two pixels into these `lanes`, which `mask` also gives, at byte `at` of `out`."""
    if lanes != ALL_LANES:
        pixels = where(mask, pixels, load(out, at, _VECTOR_BYTES))
    store(out, at, pixels)


@inline
def _mask_for(lanes: int) -> Vector:
    """Returns the mask that selects these lanes in a vector of two pixels.

    Adding 127 to a lane's own bit sets the byte's highest, which is the one that `where` reads.
    """
    own_bytes = _bytes_for_each_lane(view(repeat(lanes, np.uint32, 1), np.uint8))
    return (own_bytes & load(_BITS, 0, _VECTOR_BYTES)) + 127


@inline
def _interpolate_between_two(
    out: _Rows, source: _Rows, step: int, side: int, invert: Vector, lanes: int
) -> None:
    """Writes each pixel's mean with the one `step` bytes further on. With 0, that is a copy."""
    mask = _mask_for(lanes)
    for row in range(side):
        for block in range(side >> 3):
            for pair in range(4):
                byte = block * _BLOCK_ROW_BYTES + pair * _VECTOR_BYTES
                at = source.start + row * source.step + byte
                mean = load(source.pixels, at, _VECTOR_BYTES)
                if step:
                    other = load(source.pixels, at + step, _VECTOR_BYTES)
                    mean = _mean(mean ^ invert, other ^ invert) ^ invert
                _store_lanes(out.pixels, out.start + row * out.step + byte, mean, lanes, mask)


@inline
def _interpolate_between_four(
    out: _Rows, source: _Rows, side: int, invert: Vector, lanes: int
) -> None:
    """Writes the mean of each 2×2 pixels. Going down a column, it uses each row's means twice."""
    mask = _mask_for(lanes)
    for byte in range(0, side * LANES, _VECTOR_BYTES):
        upper, upper_is_odd = _mean_across(source.pixels, source.start + byte, invert)
        for row in range(side):
            below = source.start + (row + 1) * source.step + byte
            lower, lower_is_odd = _mean_across(source.pixels, below, invert)
            # The mean of two means is one too high if it rounds up after either of them did.
            mean = _mean(upper, lower) - ((upper_is_odd | lower_is_odd) & (upper ^ lower) & 1)
            _store_lanes(out.pixels, out.start + row * out.step + byte, mean ^ invert, lanes, mask)
            upper, upper_is_odd = lower, lower_is_odd


@inline
def _interpolate_rounded(
    out: _Rows, source: _Rows, x: int, y: int, side: int, invert: Vector, lanes: int
) -> None:
    if x & y & 1:
        _interpolate_between_four(out, source, side, invert, lanes)
    else:
        step = (x & 1) * LANES + (y & 1) * source.step
        _interpolate_between_two(out, source, step, side, invert, lanes)


@apart
def _interpolate(out: _Rows, plane: Plane, x: int, y: int, side: int, lanes: int) -> None:
    """Does the work of `read_square` for a square that needs no pixel beyond the plane's edge."""
    row_bytes = plane.stride * LANES
    start = (plane.origin + (x >> 1)) * LANES + (y >> 1) * row_bytes
    source = _Rows(plane.pixels, start, row_bytes)
    # Rounding a mean down is the same as complementing the pixels, rounding up, and complementing.
    # Each case has its own code, so that the usual one spends nothing on that.
    if plane.rounding:
        _interpolate_rounded(out, source, x, y, side, repeat(255, np.uint8, _VECTOR_BYTES), lanes)
    else:
        _interpolate_rounded(out, source, x, y, side, repeat(0, np.uint8, _VECTOR_BYTES), lanes)


@subroutine
def read_square(
    out: Bytes,
    out_offset: int,
    out_stride: int,
    plane: Plane,
    x: int,
    y: int,
    side: int,
    lanes: int,
) -> None:
    """Writes the square at (x, y), in half pixels, into these `lanes` of `out`.

    It does so as `read_16` or `read_8` does, for a `side` of 16 or 8 pixels.
    """
    rows = _Rows(out, out_offset * LANES, out_stride * LANES)
    window = plane.window
    if lies_within(window, side, side, x, y):
        _interpolate(rows, plane, x, y, side, lanes)
        return
    patch = scratch(_PATCH_BYTES, np.uint8)
    for row in range(side + 1):
        inside_y = min(max((y >> 1) + row, window.top), window.bottom - 1)
        for column in range(side + 1):
            inside_x = min(max((x >> 1) + column, window.left), window.right - 1)
            at = (plane.origin + inside_y * plane.stride + inside_x) * LANES
            store(patch, (row * _PATCH_SIDE + column) * LANES, load(plane.pixels, at, LANES))
    patched = Plane(patch, 0, _PATCH_SIDE, window, plane.rounding)
    _interpolate(rows, patched, x & 1, y & 1, side, lanes)


@inline
def add_residual(
    picture: Bytes, offset: int, stride: int, residuals: Int16s, start: int, intra: bool, lanes: int
) -> None:
    """Adds `residuals[start : start + 64]` to an 8×8 block, in place, in these `lanes`.

    If the block is `intra`, they are added to zero. The sums are clipped to 0 to 255.
    """
    values = load(residuals, start, 64)
    raised = scratch(64, np.uint8)
    lowered = scratch(64, np.uint8)
    store(raised, 0, convert(clip(values, 0, 255), np.uint8))
    # Lowering a pixel by 255 clears it.
    store(lowered, 0, convert(clip(values * -1, 255 * intra, 255), np.uint8))
    mask = _mask_for(lanes)
    for row in range(8):
        for column in range(0, 8, 2):
            at = (offset + row * stride + column) * LANES
            before = load(picture, at, _VECTOR_BYTES)
            down = _pair_for_each_lane(load(lowered, 8 * row + column, 2))
            up = _pair_for_each_lane(load(raised, 8 * row + column, 2))
            after = add_saturating(subtract_saturating(before, down), up)
            store(picture, at, where(mask, after, before))


@inline
def _paired_squares(decoded: Vector, original: Vector) -> Vector:
    """Returns the squared differences of two vectors, added in adjacent pairs."""
    difference = convert(convert(decoded, np.int16) - original, np.int32)
    squares = difference * difference
    return _even_elements(squares) + _odd_elements(squares)


@inline
def _pair_errors(picture: Bytes, offset: int, source: Int16s, start: int) -> Vector:
    """Returns the SSD over two adjacent pixels: of the even lanes, and then of the odd ones."""
    # A 16-bit word holds one pixel of two lanes. Interleaving puts it beside the word that holds
    # the next pixel of the same two lanes.
    words = _interleaved(view(load(picture, offset * LANES, _VECTOR_BYTES), np.uint16))
    original = _pair_for_each(load(source, start, 2))
    return join(_paired_squares(words & 255, original), _paired_squares(words >> 8, original))


@inline
def square_errors(picture: Bytes, offset: int, stride: int, source: Int16s, side: int) -> Vector:
    """Returns each lane's SSD from the source over a square, as `LANES` int32 values.

    `source` is (side × side,), and holds the square's original pixels in raster order.
    """
    # With four sums, an addition need not wait for the one before it.
    first = second = third = fourth = repeat(0, np.int32, LANES)
    for row in range(side):
        for column in range(0, side, 8):
            at, start = offset + row * stride + column, row * side + column
            # The square to the right is written next, and writes that miss the cache wait in turn.
            for ahead in range(4):
                prefetch(picture, (at + side + 2 * ahead) * LANES)
            first += _pair_errors(picture, at, source, start)
            second += _pair_errors(picture, at + 2, source, start + 2)
            third += _pair_errors(picture, at + 4, source, start + 4)
            fourth += _pair_errors(picture, at + 6, source, start + 6)
    return _interleaved(first + second + third + fourth)


@subroutine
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
