"""Reads a square of a plane at an eighth of a pixel, with a six-tap Lanczos filter.

Bilinear interpolation blurs, and a decoder that predicts from a blurred picture keeps the blur.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import subroutine
from codec.dsp.scratch import scratch
from codec.dsp.simd import clip, convert, load, repeat, store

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
    np.int32,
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

    @subroutine
    def read(out: Bytes, plane: PaddedPlane, x: int, y: int) -> None:
        """Writes the square at (x, y), in eighths of a pixel, into the flat `out`."""
        start = plane.origin + ((y >> 3) - TAPS_BEFORE) * plane.stride + (x >> 3) - TAPS_BEFORE
        across = scratch(across_size, np.int16)
        for row in range(row_count):
            sums = repeat(0, np.int16, side)
            for tap in range(_TAP_COUNT):
                pixels = load(plane.pixels, start + row * plane.stride + tap, side)
                sums += convert(pixels, np.int16) * TAPS[x & 7, tap]
            store(across, row * side, sums)
        for row in range(side):
            totals = repeat(1 << 2 * _TAP_BITS - 1, np.int32, side)
            for tap in range(_TAP_COUNT):
                filtered = convert(load(across, (row + tap) * side, side), np.int32)
                totals += filtered * TAPS[y & 7, tap]
            store(out, row * side, convert(clip(totals >> 2 * _TAP_BITS, 0, 255), np.uint8))

    return read


read_fine_16 = _reader(16)
read_fine_8 = _reader(8)
