"""The deblocking filter across one block edge (H.263, J.3).

It changes two pixels on each side: A and B before the edge, C and D after it.
"""

from collections.abc import Callable

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline
from codec.dsp.simd import Vector, clip, convert, join, permutation, rectangle

# A filter takes the picture, the offset of the first C pixel, the stride and the strength. It
# changes the picture in place.
EdgeFilter = Callable[[Bytes, int, int, int], None]


@inline
def _filter_pixels(a: Vector, b: Vector, c: Vector, d: Vector, strength: int) -> Vector:
    """Returns the filtered A, B, C and D, given as int16, end to end in one vector of bytes.

    The Recommendation's divisions truncate towards zero, so they are done on magnitudes, and the
    signs are applied afterwards.
    """
    outer_difference = a - d
    jump = outer_difference + (c - b) * 4
    magnitude = abs(jump) >> 3
    # This is UpDownRamp. A small jump is smoothed in full, a greater one less, and a real edge not
    # at all.
    ramp = clip(magnitude - clip(magnitude - strength, 0, 255) * 2, 0, 255)
    inner_change = ramp * clip(jump, -1, 1)
    outer_change = clip(abs(outer_difference) >> 2, 0, ramp >> 1) * clip(outer_difference, -1, 1)
    before = join(a - outer_change, clip(b + inner_change, 0, 255))
    after = join(clip(c - inner_change, 0, 255), d + outer_change)
    return convert(join(before, after), np.uint8)


def _edge_filters(length: int) -> tuple[EdgeFilter, EdgeFilter]:
    """Returns the filters for a horizontal and for a vertical edge of `length` pixels."""
    lanes = np.arange(4 * length)
    a, b, c, d = map(permutation, lanes.reshape(4, length))
    load_rows, store_rows = rectangle(4, length)
    load_columns, store_columns = rectangle(length, 4)
    to_rows = permutation(lanes.reshape(length, 4).T.ravel())
    to_columns = permutation(lanes.reshape(4, length).T.ravel())

    @inline
    def filter_rows(pixels: Vector, strength: int) -> Vector:
        rows = convert(pixels, np.int16)
        return _filter_pixels(a(rows), b(rows), c(rows), d(rows), strength)

    @inline
    def horizontal(picture: Bytes, offset: int, stride: int, strength: int) -> None:
        rows = load_rows(picture, offset - 2 * stride, stride)
        store_rows(picture, offset - 2 * stride, stride, filter_rows(rows, strength))

    @inline
    def vertical(picture: Bytes, offset: int, stride: int, strength: int) -> None:
        rows = to_rows(load_columns(picture, offset - 2, stride))
        store_columns(picture, offset - 2, stride, to_columns(filter_rows(rows, strength)))

    return horizontal, vertical


filter_horizontal_16, filter_vertical_16 = _edge_filters(16)
filter_horizontal_8, filter_vertical_8 = _edge_filters(8)
