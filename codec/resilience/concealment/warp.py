"""Fills a hole along a vector for each pixel, interpolated from the four around it.

Al-Mualla, Canagarajah and Bull 2002, 10.2. Positions count 256ths of a pixel.
"""

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers
from codec.base.jit import apart, inline, step, wide
from codec.dsp.blocks import block_position
from codec.dsp.prediction import FourMotions, for_chroma
from codec.dsp.scratch import scratch
from codec.resilience.concealment.holes import Hole, copy_along

# A ramp has an entry for each of the 16 luma positions, and then for the 8 of chroma.
POSITIONS = np.concatenate([np.linspace(0, 1, 16), np.linspace(0, 1, 8)])
LINEAR: Floats = 1 - POSITIONS

# Unsigned positions spare the check for negative ones.
_NEXT = np.uint64(1)


def logistic_ramp(positions: Floats, steepness: float) -> Floats:
    """The book's kernel: from 1 at position 0 to 0 at position 1."""
    curve = 1 / (1 + np.exp(steepness * (2 * np.array([0, 1, *positions]) - 1)))
    # Rounded, so that no machine's own exp shows in the pixels.
    ramp: Floats = np.round((curve[2:] - curve[1]) / (curve[0] - curve[1]), 6)
    return ramp


@inline
def _fill_terms(terms: Integers, ramp: Floats, side: int, first: int, last: int, gain: int) -> None:
    for at in range(side):
        share = ramp[at if side == 16 else 16 + at]
        terms[at] = wide(np.floor(gain * (last + share * (first - last)) + 0.5))


@step
def _fill_axes(terms: Integers, around: FourMotions, ramp: Floats, side: int) -> None:
    """For vx, vy and the reference: 16 terms that vary by column, then 16 that vary by row."""
    for pair in range(2):
        first, last = around[2 * pair], around[2 * pair + 1]
        for axis in range(3):
            a, b = first[axis], last[axis]
            if side == 8 and axis < 2:
                a, b = for_chroma(a), for_chroma(b)
            # Half of the term, in 256ths: of a reference, or of a pixel from half pixels.
            gain = 128 if axis == 2 else 64
            _fill_terms(terms[32 * axis + 16 * pair :], ramp, side, a, b, gain)


@inline
def _between(a: int, b: int, c: int, d: int, x: int, y: int) -> int:
    upper, lower = (a << 8) + (b - a) * (x & 255), (c << 8) + (d - c) * (x & 255)
    return ((upper << 8) + (lower - upper) * (y & 255) + 32768) >> 16


@inline
def _sample(pixels: Bytes, origin: int, width: int, height: int, x: int, y: int) -> int:
    left, right = min(max(x >> 8, 0), width - 1), min(max((x >> 8) + 1, 0), width - 1)
    upper = origin + width * min(max(y >> 8, 0), height - 1)
    lower = origin + width * min(max((y >> 8) + 1, 0), height - 1)
    a, b = wide(pixels[upper + left]), wide(pixels[upper + right])
    return _between(a, b, wide(pixels[lower + left]), wide(pixels[lower + right]), x, y)


@inline
def _extremes(terms: Integers, axis: int, side: int) -> tuple[int, int]:
    """The least and the greatest sum of a column's term and a row's, which lie at the ends."""
    a, b = terms[32 * axis], terms[32 * axis + side - 1]
    c, d = terms[32 * axis + 16], terms[32 * axis + 16 + side - 1]
    return min(a, b) + min(c, d), max(a, b) + max(c, d)


@apart
def _warp_inside(
    picture: Bytes, to: int, pixels: Bytes, start: int, width: int, terms: Integers, side: int
) -> None:
    """The usual case: one reference, and no pixel from beyond its edge."""
    for row in range(side):
        row_x, row_y = terms[16 + row], terms[48 + row] + (row << 8)
        for column in range(side):
            x, y = (column << 8) + terms[column] + row_x, terms[32 + column] + row_y
            upper = np.uint64(start + (y >> 8) * width + (x >> 8))
            lower = upper + np.uint64(width)
            a, b = wide(pixels[upper]), wide(pixels[upper + _NEXT])
            value = _between(a, b, wide(pixels[lower]), wide(pixels[lower + _NEXT]), x, y)
            picture[np.uint64(to + row * width + column)] = value


@step
def _warp_plane(hole: Hole, terms: Integers, block: int) -> None:
    place, reference_list, shift = hole.place, hole.reference_list, int(block > 0)
    to, width = block_position(place, block)
    side, left, top, height = 16 >> shift, place.x >> shift, place.y >> shift, place.height >> shift
    (low_x, high_x), (low_y, high_y) = _extremes(terms, 0, side), _extremes(terms, 1, side)
    newest, oldest = _extremes(terms, 2, side)
    before = min(left + (low_x >> 8), top + (low_y >> 8))
    after = min(width - left - (high_x >> 8), height - top - (high_y >> 8)) - side - 1
    if newest == oldest and min(before, after) >= 0:
        start = reference_list.starts[(newest + 128) >> 8] + to
        _warp_inside(hole.picture, to, reference_list.pixels, start, width, terms, side)
        return
    plane = to - top * width - left
    for row in range(side):
        for column in range(side):
            x = ((left + column) << 8) + terms[column] + terms[16 + row]
            y = ((top + row) << 8) + terms[32 + column] + terms[48 + row]
            origin = (
                plane + reference_list.starts[(terms[64 + column] + terms[80 + row] + 128) >> 8]
            )
            hole.picture[to + row * width + column] = _sample(
                reference_list.pixels, origin, width, height, x, y
            )


@step
def warp(hole: Hole, around: FourMotions, ramp: Floats) -> None:
    """References are interpolated as vectors are, and rounded."""
    a, b, c, d = around
    if a == b and a == c and a == d:
        copy_along(hole, a)
        return
    terms = scratch(96, np.int64)
    _fill_axes(terms, around, ramp, 16)
    _warp_plane(hole, terms, 0)
    _fill_axes(terms, around, ramp, 8)
    _warp_plane(hole, terms, 4)
    _warp_plane(hole, terms, 5)
