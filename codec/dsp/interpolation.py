"""Reads a rectangle of a plane at half-pel accuracy, by bilinear interpolation.

It follows H.263, 6.1.2, and D.1 for motion vectors that point outside the picture.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, subroutine
from codec.dsp.scratch import scratch
from codec.dsp.simd import Vector, convert, load, repeat, store

_PATCH_STRIDE = 48
_PATCH_SIZE = 17 * _PATCH_STRIDE


class Window(NamedTuple):
    """The rectangle of a plane that may be read. Beyond its edge, the edge pixel repeats.

    It is in pixels, and `right` and `bottom` are exclusive.
    """

    left: int
    top: int
    right: int
    bottom: int


class Plane(NamedTuple):
    """One luma or chroma plane of a reference picture, and how it is to be interpolated."""

    pixels: Bytes
    # Where in `pixels` the plane's top left pixel is.
    origin: int
    stride: int
    window: Window
    # The rounding type: 0 rounds interpolated halves up, and 1 rounds them down.
    rounding: int


@inline
def lies_within(window: Window, width: int, height: int, x: int, y: int) -> bool:
    """Returns whether a rectangle can be read without any pixel from outside the window.

    Its size is in pixels, and its top left corner (x, y) is in half pixels.
    """
    top_left_margins = (x - 2 * window.left) | (y - 2 * window.top)
    # The OR of several numbers is negative if any of them is.
    return (
        top_left_margins | (2 * (window.right - width) - x) | (2 * (window.bottom - height) - y)
    ) >= 0


def reader(columns: int, rows: int) -> Callable[[Bytes, int, int, Plane, int, int], None]:
    """Returns a compiled function that reads a rectangle of this size, up to 16×16 pixels.

    A row is one SIMD vector, so each size has its own code.
    """

    @inline
    def pair_sum(pixels: Bytes, offset: int, neighbour_step: int) -> Vector:
        first = convert(load(pixels, offset, columns), np.uint16)
        return first + convert(load(pixels, offset + neighbour_step, columns), np.uint16)

    @inline
    def interpolate(
        out: Bytes, out_offset: int, out_stride: int, plane: Plane, x: int, y: int
    ) -> None:
        pixels = plane.pixels
        stride = plane.stride
        offset = plane.origin + (y >> 1) * stride + (x >> 1)
        if x & y & 1:
            upper = pair_sum(pixels, offset, 1)
            for row in range(rows):
                lower = pair_sum(pixels, offset + (row + 1) * stride, 1)
                mean = (upper + lower + (2 - plane.rounding)) >> 2
                store(out, out_offset + row * out_stride, convert(mean, np.uint8))
                upper = lower
            return
        # A whole-pel position averages a pixel with itself, which is cheaper than one more branch.
        neighbour_step = (x & 1) + (y & 1) * stride
        if plane.rounding:
            for row in range(rows):
                mean = pair_sum(pixels, offset + row * stride, neighbour_step) >> 1
                store(out, out_offset + row * out_stride, convert(mean, np.uint8))
        else:
            for row in range(rows):
                mean = (pair_sum(pixels, offset + row * stride, neighbour_step) + 1) >> 1
                store(out, out_offset + row * out_stride, convert(mean, np.uint8))

    @subroutine
    def interpolate_across_edge(
        out: Bytes, out_offset: int, out_stride: int, plane: Plane, x: int, y: int
    ) -> None:
        """Interpolates a rectangle that leaves the window, from a padded copy of its pixels."""
        pixels = plane.pixels
        window = plane.window
        left = x >> 1
        first_column = min(max(left, window.left), window.right - columns)
        next_column = min(first_column + columns, window.right - 1)
        # Each row of the patch holds the nearest pixels inside the window, with the edge pixels
        # repeated to their left and right.
        patch = scratch(_PATCH_SIZE, np.uint8)
        for row in range(rows + 1):
            nearest_row = min(max((y >> 1) + row, window.top), window.bottom - 1)
            row_start = plane.origin + nearest_row * plane.stride
            patch_start = row * _PATCH_STRIDE
            store(patch, patch_start, repeat(pixels[row_start + first_column], np.uint8, columns))
            store(patch, patch_start + columns, load(pixels, row_start + first_column, columns))
            store(
                patch,
                patch_start + 2 * columns,
                repeat(pixels[row_start + next_column], np.uint8, columns),
            )
        origin = columns + min(max(left - first_column, -columns), columns - 1)
        patched = Plane(patch, origin, _PATCH_STRIDE, window, plane.rounding)
        interpolate(out, out_offset, out_stride, patched, x & 1, y & 1)

    @inline
    def read(out: Bytes, out_offset: int, out_stride: int, plane: Plane, x: int, y: int) -> None:
        """Writes the rectangle at (x, y), in half pixels, into `out` from `out_offset` on."""
        if lies_within(plane.window, columns, rows, x, y):
            interpolate(out, out_offset, out_stride, plane, x, y)
        else:
            interpolate_across_edge(out, out_offset, out_stride, plane, x, y)

    return read


read_16 = reader(16, 16)
read_8 = reader(8, 8)


@inline
def window_of(windows: Integers, segment: int) -> Window:
    """Returns a segment's window. `windows` is (segments, 4): left, top, right and bottom."""
    return Window(
        windows[segment, 0], windows[segment, 1], windows[segment, 2], windows[segment, 3]
    )
