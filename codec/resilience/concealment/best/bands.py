"""Measures how well a motion vector predicts the luma just outside a lost macroblock.

A band is the strip of 16 × 4 pixels along one side of the hole. It is stored as 64 SIMD lanes: the
16 pixels that touch the hole, then the 16 behind those, and so on. The array `bands` holds 4 × 64
pixels, in the order left, right, above, below. The error is measured separately for the two halves
of a band, each of which lies along one 8×8 block.
"""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, subroutine
from codec.dsp.interpolation import reader
from codec.dsp.prediction import Motion, luma_plane, whole_picture
from codec.dsp.scratch import scratch
from codec.dsp.simd import Vector, convert, load, permutation, rectangle, store, total
from codec.resilience.concealment.best.constants import LINE_WEIGHTS
from codec.resilience.concealment.holes import ABOVE, BELOW, LEFT, Hole

LANES = 64
# This is what `band_errors` returns for each half if every pixel differs by 1.
UNIT_ERROR = 8 * sum(LINE_WEIGHTS)

_LANE_WEIGHTS = np.repeat(LINE_WEIGHTS, 16).astype(np.int16)
# These give the raster positions of a horizontal and a vertical band's pixels, as (4 lines, 16).
_horizontal = np.arange(64).reshape(4, 16)
_vertical = np.arange(64).reshape(16, 4).T
_from_above = permutation(_horizontal[::-1].ravel())
_from_left = permutation(_vertical[::-1].ravel())
_from_right = permutation(_vertical.ravel())
_first_half = permutation(_horizontal[:, :8].ravel())
_second_half = permutation(_horizontal[:, 8:].ravel())
_load_horizontal = rectangle(4, 16)[0]
_load_vertical = rectangle(16, 4)[0]
_read_horizontal = reader(16, 4)
_read_vertical = reader(4, 16)
# The (x, y) offset of each band's top left pixel from the hole's top left pixel.
_CORNERS = ((-4, 0), (16, 0), (0, -4), (0, 16))


@inline
def _to_band_order(pixels: Vector, side: int) -> Vector:
    """Reorders a band's pixels from raster order, so that the line next to the hole is first."""
    if side >= ABOVE:
        return pixels if side == BELOW else _from_above(pixels)
    return _from_left(pixels) if side == LEFT else _from_right(pixels)


@subroutine
def copy_band(hole: Hole, side: int, bands: Bytes) -> None:
    """Copies the band on `side` from the picture into its 64 entries of `bands`."""
    width = hole.place.width
    at = (hole.place.y + _CORNERS[side][1]) * width + hole.place.x + _CORNERS[side][0]
    if side >= ABOVE:
        pixels = _load_horizontal(hole.picture, at, width)
    else:
        pixels = _load_vertical(hole.picture, at, width)
    store(bands, LANES * side, _to_band_order(pixels, side))


@inline
def band_difference(hole: Hole, side: int, bands: Bytes, motion: Motion) -> Vector:
    """Returns the band on `side` minus its prediction by `motion`, as 64 lanes of int16."""
    place = hole.place
    predicted = scratch(LANES, np.uint8)
    plane = luma_plane(hole.reference_list, whole_picture(place), place.width, motion.reference)
    x = 2 * (place.x + _CORNERS[side][0]) + motion.vx
    y = 2 * (place.y + _CORNERS[side][1]) + motion.vy
    if side >= ABOVE:
        _read_horizontal(predicted, 0, 16, plane, x, y)
    else:
        _read_vertical(predicted, 0, 4, plane, x, y)
    actual = convert(load(bands, LANES * side, LANES), np.int16)
    return actual - convert(_to_band_order(load(predicted, 0, LANES), side), np.int16)


@subroutine
def band_errors(hole: Hole, side: int, bands: Bytes, motion: Motion) -> tuple[int, int]:
    """Returns the weighted SAD of each half of a band. Lines nearer to the hole weigh more."""
    weighted = abs(band_difference(hole, side, bands, motion)) * load(_LANE_WEIGHTS, 0, LANES)
    first = total(convert(_first_half(weighted), np.int32))
    second = total(convert(_second_half(weighted), np.int32))
    return first, second


@inline
def band_activity(bands: Bytes, side: int, half: int) -> float:
    """Returns the mean absolute difference between a half band's inner and outer lines."""
    inner = convert(load(bands, LANES * side + 8 * half, 8), np.int32)
    outer = convert(load(bands, LANES * side + 8 * half + 48, 8), np.int32)
    return float(total(abs(inner - outer)) / 8)
