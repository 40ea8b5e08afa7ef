"""A rectangle of a plane, read at half-pel accuracy (H.263, 6.1.2 and D.1)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, step
from codec.dsp.scratch import scratch
from codec.dsp.vectors import Vector, convert, load, repeat, store

_PATCH_STRIDE = 48
_PATCH_SIZE = 17 * _PATCH_STRIDE


class Window(NamedTuple):
    """The pixels that may be read. Beyond its edge, the edge pixel repeats."""

    left: int
    top: int
    right: int
    bottom: int


class Plane(NamedTuple):
    pixels: Bytes
    # Where in `pixels` the plane's top left pixel is.
    origin: int
    stride: int
    window: Window
    # 1 rounds halves down, not up.
    rounding: int


@inline
def lies_within(window: Window, width: int, height: int, x: int, y: int) -> bool:
    """Whether a rectangle at (x, y), counted in half pixels, needs no pixel from outside."""
    before = (x - 2 * window.left) | (y - 2 * window.top)
    return (before | (2 * (window.right - width) - x) | (2 * (window.bottom - height) - y)) >= 0


def reader(columns: int, rows: int) -> Callable[[Bytes, int, int, Plane, int, int], None]:
    """For up to 16×16 pixels. A row is one vector, so each shape has its own code."""

    @inline
    def pair_sum(pixels: Bytes, at: int, gap: int) -> Vector:
        first = convert(load(pixels, at, columns), np.uint16)
        return first + convert(load(pixels, at + gap, columns), np.uint16)

    @inline
    def interpolate(out: Bytes, to: int, width: int, plane: Plane, x: int, y: int) -> None:
        pixels, stride = plane.pixels, plane.stride
        at = plane.origin + (y >> 1) * stride + (x >> 1)
        if x & y & 1:
            upper = pair_sum(pixels, at, 1)
            for row in range(rows):
                lower = pair_sum(pixels, at + (row + 1) * stride, 1)
                mean = (upper + lower + (2 - plane.rounding)) >> 2
                store(out, to + row * width, convert(mean, np.uint8))
                upper = lower
            return
        # A whole-pel position averages a pixel with itself: cheaper than one more branch.
        gap = (x & 1) + (y & 1) * stride
        if plane.rounding:
            for row in range(rows):
                mean = pair_sum(pixels, at + row * stride, gap) >> 1
                store(out, to + row * width, convert(mean, np.uint8))
        else:
            for row in range(rows):
                mean = (pair_sum(pixels, at + row * stride, gap) + 1) >> 1
                store(out, to + row * width, convert(mean, np.uint8))

    @step
    def across_edge(out: Bytes, to: int, width: int, plane: Plane, x: int, y: int) -> None:
        pixels, window, left = plane.pixels, plane.window, x >> 1
        inside = min(max(left, window.left), window.right - columns)
        after = min(inside + columns, window.right - 1)
        # Each row of the patch is the nearest pixels inside, between repeats of its two ends.
        patch = scratch(_PATCH_SIZE, np.uint8)
        for row in range(rows + 1):
            nearest = min(max((y >> 1) + row, window.top), window.bottom - 1)
            line, start = plane.origin + nearest * plane.stride, row * _PATCH_STRIDE
            store(patch, start, repeat(pixels[line + inside], np.uint8, columns))
            store(patch, start + columns, load(pixels, line + inside, columns))
            store(patch, start + 2 * columns, repeat(pixels[line + after], np.uint8, columns))
        origin = columns + min(max(left - inside, -columns), columns - 1)
        patched = Plane(patch, origin, _PATCH_STRIDE, window, plane.rounding)
        interpolate(out, to, width, patched, x & 1, y & 1)

    @inline
    def read(out: Bytes, to: int, width: int, plane: Plane, x: int, y: int) -> None:
        """Writes the pixels at (x, y), in half pixels, to rows of `out` that are `width` apart."""
        if lies_within(plane.window, columns, rows, x, y):
            interpolate(out, to, width, plane, x, y)
        else:
            across_edge(out, to, width, plane, x, y)

    return read


read_16 = reader(16, 16)
read_8 = reader(8, 8)


@inline
def window_of(windows: Integers, segment: int) -> Window:
    return Window(
        windows[segment, 0], windows[segment, 1], windows[segment, 2], windows[segment, 3]
    )
