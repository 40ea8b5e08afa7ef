"""Measures one macroblock's squared errors in all SIMD lanes, and adds them to the picture's."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from codec.base.arrays import Bytes, Int32s, Integers, Records
from codec.base.jit import inline
from codec.dsp.blocks import MacroblockPosition, block_position
from codec.dsp.lanes import LANES, rectangle_errors, square_errors
from codec.dsp.scratch import scratch
from codec.dsp.simd import CACHE_LINE_BYTES, convert, load, nonzero_lanes, prefetch, store
from codec.video.size import Size

# Six sums are kept for each lane: the squared errors in Y, Cb and Cr; and the squared luma error,
# the number of pixels and the number of the concealed macroblocks.
SUMS = 6


class Originals(NamedTuple):
    """The source picture and the one before it. They are flat 4:2:0, without lanes or padding."""

    current: Bytes
    previous: Bytes
    size: Size


@inline
def _square_in_source(size: Size, place: MacroblockPosition, plane: int) -> tuple[int, int, Size]:
    """Returns the offset, the stride and the size of one plane of a macroblock in the source."""
    if plane == 0:
        inside = Size(min(16, size.width - place.x), min(16, size.height - place.y))
        return place.y * size.width + place.x, size.width, inside
    width, height = (size.width + 1) >> 1, (size.height + 1) >> 1
    x, y = place.x >> 1, place.y >> 1
    start = size.width * size.height + (plane - 1) * width * height
    return start + y * width + x, width, Size(min(8, width - x), min(8, height - y))


@inline
def _source_repeats(originals: Originals, start: int, stride: int, side: int) -> bool:
    """Returns whether a square is the same in the source picture as in the one before it."""
    for row in range(side):
        for block in range(side >> 3):
            at = start + row * stride + 8 * block
            if nonzero_lanes(load(originals.current, at, 8) ^ load(originals.previous, at, 8)):
                return False
    return True


@inline
def _measure_plane(
    errors: Int32s,
    out: Bytes,
    originals: Originals,
    place: MacroblockPosition,
    plane: int,
    side: int,
    is_unchanged: bool,
) -> None:
    """Does the work of `measure` for one plane, whose `side` is 16 or 8."""
    offset, stride = block_position(place, 3 + plane if plane else 0)
    start, source_stride, inside = _square_in_source(originals.size, place, plane)
    source = originals.current
    # The source is read too seldom to stay in the cache. Each square asks for its share of the
    # next row of macroblocks.
    x = place.x * side >> 4
    for byte in range(0, side * side, CACHE_LINE_BYTES):
        prefetch(source, start - x + side * source_stride + x * side + byte)
    if min(inside) < side:
        found = rectangle_errors(out, offset, stride, source[start:], source_stride, inside)
        store(errors, plane * LANES, found)
    elif not (is_unchanged and _source_repeats(originals, start, source_stride, side)):
        widened = scratch(256, np.int16)
        for row in range(side):
            for block in range(side >> 3):
                pixels = load(source, start + row * source_stride + 8 * block, 8)
                store(widened, row * side + 8 * block, convert(pixels, np.int16))
        store(errors, plane * LANES, square_errors(out, offset, stride, widened, side))


@inline
def measure(
    errors: Int32s, out: Bytes, originals: Originals, place: MacroblockPosition, is_unchanged: bool
) -> None:
    """Brings a macroblock's `errors`, which are flat (3 × LANES), up to date with `out`.

    If the macroblock `is_unchanged` since they were measured, and the source is too, they stand.
    Pixels outside the source's size do not count.
    """
    _measure_plane(errors, out, originals, place, 0, 16, is_unchanged)
    for plane in range(1, 3):
        _measure_plane(errors, out, originals, place, plane, 8, is_unchanged)


@inline
def add_to_sums(
    sums: Integers, errors: Int32s, size: Size, place: MacroblockPosition, lost: int
) -> None:
    """Adds a macroblock's `errors` to `sums`, flat (SUMS × LANES). Some lanes `lost` it."""
    for plane in range(3):
        at = plane * LANES
        store(sums, at, load(sums, at, LANES) + convert(load(errors, at, LANES), np.int64))
    inside = _square_in_source(size, place, 0)[2]
    while lost:
        lane = trailing_zeros(lost)
        sums[3 * LANES + lane] += errors[lane]
        sums[4 * LANES + lane] += inside.width * inside.height
        sums[5 * LANES + lane] += 1
        lost &= lost - 1


@inline
def store_sums(scores: Records, number: int, sums: Integers, macroblocks: int) -> None:
    """Writes the `sums` of picture `number` into `scores`, which is indexed [lane, picture].

    The picture counts as frozen in a lane that concealed this many `macroblocks`.
    """
    for lane in range(LANES):
        score = scores[lane, number]
        for kind in range(3):
            score.errors[kind] = sums[kind * LANES + lane]
            score.concealed[kind] = sums[(3 + kind) * LANES + lane]
        score.frozen = score.concealed[2] == macroblocks
