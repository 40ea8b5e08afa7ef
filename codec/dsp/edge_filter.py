"""The deblocking filter across one block edge (H.263, J.3).

It changes two pixels on each side: A and B before the edge, C and D after it.
"""

from collections.abc import Callable

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline
from codec.dsp.vectors import Vector, clip, convert, join, permutation, rectangle

# Takes the picture, the position of the first C, the stride and the strength.
EdgeFilter = Callable[[Bytes, int, int, int], None]


@inline
def _filtered(a: Vector, b: Vector, c: Vector, d: Vector, strength: int) -> Vector:
    """From four vectors of int16 to one of bytes. Divisions truncate, so signs are kept apart."""
    outer = a - d
    jump = outer + (c - b) * 4
    size = abs(jump) >> 3
    # A small jump is smoothed in full, a greater one less, and a real edge not at all.
    ramp = clip(size - clip(size - strength, 0, 255) * 2, 0, 255)
    near = ramp * clip(jump, -1, 1)
    far = clip(abs(outer) >> 2, 0, ramp >> 1) * clip(outer, -1, 1)
    before, after = join(a - far, clip(b + near, 0, 255)), join(clip(c - near, 0, 255), d + far)
    return convert(join(before, after), np.uint8)


def _edge_filters(length: int) -> tuple[EdgeFilter, EdgeFilter]:
    lanes = np.arange(4 * length)
    a, b, c, d = map(permutation, lanes.reshape(4, length))
    load_rows, store_rows = rectangle(4, length)
    load_columns, store_columns = rectangle(length, 4)
    to_rows = permutation(lanes.reshape(length, 4).T.ravel())
    to_columns = permutation(lanes.reshape(4, length).T.ravel())

    @inline
    def smoothed(pixels: Vector, strength: int) -> Vector:
        rows = convert(pixels, np.int16)
        return _filtered(a(rows), b(rows), c(rows), d(rows), strength)

    @inline
    def horizontal(picture: Bytes, at: int, stride: int, strength: int) -> None:
        rows = load_rows(picture, at - 2 * stride, stride)
        store_rows(picture, at - 2 * stride, stride, smoothed(rows, strength))

    @inline
    def vertical(picture: Bytes, at: int, stride: int, strength: int) -> None:
        rows = to_rows(load_columns(picture, at - 2, stride))
        store_columns(picture, at - 2, stride, to_columns(smoothed(rows, strength)))

    return horizontal, vertical


filter_horizontal_16, filter_vertical_16 = _edge_filters(16)
filter_horizontal_8, filter_vertical_8 = _edge_filters(8)
