"""Motion-compensates a lost macroblock with a separate vector for each pixel.

The vectors are interpolated from those of the four neighbours, as in Al-Mualla, Canagarajah and
Bull 2002, 10.2. Each component of a pixel's vector is the sum of a term for its column and a term
for its row. The array `terms` holds 96 integers: for each of vx, vy and the reference index, 16
column terms and then 16 row terms. Terms and positions are in 256ths of a pixel, or of a reference
index.
"""

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers
from codec.base.jit import apart, inline, subroutine, wide
from codec.dsp.blocks import block_position
from codec.dsp.prediction import FourMotions, luma_to_chroma_component
from codec.dsp.scratch import scratch
from codec.resilience.concealment.holes import Hole, motion_compensate

# A ramp is the weight of the left (or upper) neighbour's vector across the hole. It has an entry
# for each of the 16 luma positions, and then for each of the 8 chroma positions.
POSITIONS = np.concatenate([np.linspace(0, 1, 16), np.linspace(0, 1, 8)])
LINEAR_RAMP: Floats = 1 - POSITIONS

# With unsigned indices, numba leaves out its check for negative ones.
_ONE = np.uint64(1)


def logistic_ramp(positions: Floats, steepness: float) -> Floats:
    """Returns Al-Mualla's logistic weighting kernel, which falls from 1 at position 0 to 0 at 1."""
    curve = 1 / (1 + np.exp(steepness * (2 * np.array([0, 1, *positions]) - 1)))
    # The ramp is rounded so that the pixels do not depend on the machine's implementation of exp.
    ramp: Floats = np.round((curve[2:] - curve[1]) / (curve[0] - curve[1]), 6)
    return ramp


@inline
def _fill_terms(terms: Integers, ramp: Floats, size: int, first: int, last: int, gain: int) -> None:
    """Writes `size` terms, which run from `gain` × `first` to `gain` × `last` along the ramp."""
    for at in range(size):
        weight = ramp[at if size == 16 else 16 + at]
        terms[at] = wide(np.floor(gain * (last + weight * (first - last)) + 0.5))


@subroutine
def _fill_axes(terms: Integers, neighbours: FourMotions, ramp: Floats, size: int) -> None:
    """Writes the column and row `terms` for luma (`size` 16) or for chroma (`size` 8)."""
    for pair in range(2):
        first, last = neighbours[2 * pair], neighbours[2 * pair + 1]
        for component in range(3):
            first_value, last_value = first[component], last[component]
            if size == 8 and component < 2:
                first_value, last_value = (
                    luma_to_chroma_component(first_value),
                    luma_to_chroma_component(last_value),
                )
            # The gain halves the value, since a column's and a row's terms are added. It also
            # converts to 256ths of a reference index, or from half pixels to 256ths of a pixel.
            gain = 128 if component == 2 else 64
            _fill_terms(
                terms[32 * component + 16 * pair :], ramp, size, first_value, last_value, gain
            )


@inline
def _bilinear(
    top_left: int, top_right: int, bottom_left: int, bottom_right: int, x: int, y: int
) -> int:
    """Interpolates between four pixels, at the fractional part of x and y (in 256ths)."""
    upper = (top_left << 8) + (top_right - top_left) * (x & 255)
    lower = (bottom_left << 8) + (bottom_right - bottom_left) * (x & 255)
    return ((upper << 8) + (lower - upper) * (y & 255) + 32768) >> 16


@inline
def _sample(pixels: Bytes, origin: int, width: int, height: int, x: int, y: int) -> int:
    """Returns the value at (x, y), in 256ths of a pixel, of the plane that starts at `origin`.

    Beyond the plane's edges, the edge pixels are repeated.
    """
    left = min(max(x >> 8, 0), width - 1)
    right = min(max((x >> 8) + 1, 0), width - 1)
    upper = origin + width * min(max(y >> 8, 0), height - 1)
    lower = origin + width * min(max((y >> 8) + 1, 0), height - 1)
    top_left = wide(pixels[upper + left])
    top_right = wide(pixels[upper + right])
    return _bilinear(
        top_left, top_right, wide(pixels[lower + left]), wide(pixels[lower + right]), x, y
    )


@inline
def _term_range(terms: Integers, component: int, size: int) -> tuple[int, int]:
    """Returns the least and the greatest sum of a column's term and a row's term.

    A ramp is monotonic, so the extremes lie at its ends.
    """
    first_column, last_column = terms[32 * component], terms[32 * component + size - 1]
    first_row, last_row = terms[32 * component + 16], terms[32 * component + 16 + size - 1]
    least = min(first_column, last_column) + min(first_row, last_row)
    greatest = max(first_column, last_column) + max(first_row, last_row)
    return least, greatest


@apart
def _warp_inside(
    picture: Bytes,
    destination: int,
    pixels: Bytes,
    start: int,
    width: int,
    terms: Integers,
    size: int,
) -> None:
    """Warps one plane in the usual case: one reference picture, and no pixel beyond its edges.

    It writes `size` × `size` pixels into `picture` at offset `destination`. `start` is the offset
    of the co-located block in `pixels`.
    """
    for row in range(size):
        row_x, row_y = terms[16 + row], terms[48 + row] + (row << 8)
        for column in range(size):
            x, y = (column << 8) + terms[column] + row_x, terms[32 + column] + row_y
            upper = np.uint64(start + (y >> 8) * width + (x >> 8))
            lower = upper + np.uint64(width)
            top_left = wide(pixels[upper])
            top_right = wide(pixels[upper + _ONE])
            value = _bilinear(
                top_left, top_right, wide(pixels[lower]), wide(pixels[lower + _ONE]), x, y
            )
            picture[np.uint64(destination + row * width + column)] = value


@subroutine
def _warp_plane(hole: Hole, terms: Integers, block: int) -> None:
    """Warps one plane of the hole in place: `block` is 0 for luma, 4 for Cb or 5 for Cr."""
    place = hole.place
    reference_list = hole.reference_list
    shift = int(block > 0)
    destination, width = block_position(place, block)
    size = 16 >> shift
    left, top = place.x >> shift, place.y >> shift
    height = place.height >> shift
    low_x, high_x = _term_range(terms, 0, size)
    low_y, high_y = _term_range(terms, 1, size)
    newest, oldest = _term_range(terms, 2, size)
    margin_before = min(left + (low_x >> 8), top + (low_y >> 8))
    margin_after = min(width - left - (high_x >> 8), height - top - (high_y >> 8)) - size - 1
    if newest == oldest and min(margin_before, margin_after) >= 0:
        start = reference_list.starts[(newest + 128) >> 8] + destination
        _warp_inside(hole.picture, destination, reference_list.pixels, start, width, terms, size)
        return
    plane_offset = destination - top * width - left
    for row in range(size):
        for column in range(size):
            x = ((left + column) << 8) + terms[column] + terms[16 + row]
            y = ((top + row) << 8) + terms[32 + column] + terms[48 + row]
            origin = (
                plane_offset
                + reference_list.starts[(terms[64 + column] + terms[80 + row] + 128) >> 8]
            )
            hole.picture[destination + row * width + column] = _sample(
                reference_list.pixels, origin, width, height, x, y
            )


@subroutine
def warp(hole: Hole, neighbours: FourMotions, ramp: Floats) -> None:
    """Fills the hole in place, with a vector for each pixel interpolated from `neighbours`.

    `ramp` has 24 weights from 0 to 1, one for each of `POSITIONS`. Reference indices are
    interpolated in the same way as the vectors, and then rounded.
    """
    left, right, above, below = neighbours
    if left == right and left == above and left == below:
        motion_compensate(hole, left)
        return
    terms = scratch(96, np.int64)
    _fill_axes(terms, neighbours, ramp, 16)
    _warp_plane(hole, terms, 0)
    _fill_axes(terms, neighbours, ramp, 8)
    _warp_plane(hole, terms, 4)
    _warp_plane(hole, terms, 5)
