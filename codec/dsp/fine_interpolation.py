"""Reads a square of a plane at an eighth of a pixel, with a six-tap Lanczos filter.

Bilinear interpolation blurs, and a decoder that predicts from a blurred picture keeps the blur.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, subroutine
from codec.dsp.scratch import scratch
from codec.dsp.simd import Vector, clip, convert, load, store

# The filter reaches this many pixels before a position, and one more than that after it.
TAPS_BEFORE = 2
_TAP_COUNT = 6
_TAP_BITS = 6
# For each eighth: sinc(x) × sinc(x / 3) at the six nearest pixels, scaled to add up to 64.
TAPS = np.array(
    [
        (0, 0, 64, 0, 0, 0),
        (1, -5, 62, 8, -2, 0),
        (2, -8, 57, 17, -4, 0),
        (2, -9, 49, 28, -7, 1),
        (2, -9, 39, 39, -9, 2),
        (1, -7, 28, 49, -9, 2),
        (0, -4, 17, 57, -8, 2),
        (0, -2, 8, 62, -5, 1),
    ],
    np.int16,
)


class PaddedPlane(NamedTuple):
    """A plane whose edge pixels are repeated around it, so that reading needs no bounds checks."""

    pixels: Bytes
    stride: int
    # Where in the flat `pixels` the plane's own top left pixel is.
    origin: int

    @classmethod
    def of(cls, plane: Bytes, margin: int) -> "PaddedPlane":
        """Returns a copy of a (rows, columns) plane, with `margin` pixels added on every side."""
        padded = np.pad(plane, margin, "edge")
        return cls(padded.ravel(), padded.shape[1], margin * (padded.shape[1] + 1))


def _reader(side: int) -> Callable[[Bytes, PaddedPlane, int, int], None]:
    """Returns a compiled function that reads a square with this side."""
    row_count = side + _TAP_COUNT - 1
    across_size = row_count * side

    @inline
    def widened(pixels: Bytes, start: int) -> Vector:
        return convert(load(pixels, start, side), np.int16)

    @inline
    def filter_rows(
        out: Bytes, rows: int, pixels: Bytes, start: int, stride: int, gap: int, eighth: int
    ) -> None:
        """Filters so many rows into the flat `out`. A pixel's six neighbours lie `gap` apart."""
        if not eighth:
            for row in range(rows):
                store(out, row * side, load(pixels, start + row * stride, side))
            return
        taps = TAPS[eighth]
        t0, t1, t2, t3, t4, t5 = taps[0], taps[1], taps[2], taps[3], taps[4], taps[5]
        for row in range(rows):
            at = start + row * stride
            sums = widened(pixels, at - 2 * gap) * t0 + widened(pixels, at - gap) * t1
            sums += widened(pixels, at) * t2 + widened(pixels, at + gap) * t3
            sums += widened(pixels, at + 2 * gap) * t4 + widened(pixels, at + 3 * gap) * t5
            rounded = (sums + (1 << _TAP_BITS - 1)) >> _TAP_BITS
            store(out, row * side, convert(clip(rounded, 0, 255), np.uint8))

    @subroutine
    def read(out: Bytes, plane: PaddedPlane, x: int, y: int) -> None:
        """Writes the square at (x, y), in eighths of a pixel, into the flat `out`.

        The rows are filtered first and rounded to bytes, which keeps every sum within 16 bits.
        """
        start = plane.origin + (y >> 3) * plane.stride + (x >> 3)
        if not y & 7:
            filter_rows(out, side, plane.pixels, start, plane.stride, 1, x & 7)
            return
        across = scratch(across_size, np.uint8)
        top = start - TAPS_BEFORE * plane.stride
        filter_rows(across, row_count, plane.pixels, top, plane.stride, 1, x & 7)
        filter_rows(out, side, across, TAPS_BEFORE * side, side, side, y & 7)

    return read


read_fine_16 = _reader(16)
read_fine_8 = _reader(8)
