"""The four pixels outside each side of a hole, and how well a vector predicts them.

A band has 64 lanes: the 16 pixels that touch the hole, then the 16 behind those, and so on. Its
error is measured for each half.
"""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, step
from codec.dsp.interpolation import reader
from codec.dsp.prediction import Motion, luma_plane, whole_picture
from codec.dsp.scratch import scratch
from codec.dsp.vectors import Vector, convert, load, permutation, rectangle, store, total
from codec.resilience.concealment.best.beliefs import TAPER
from codec.resilience.concealment.holes import ABOVE, BELOW, LEFT, Hole

LANES = 64
# What `band_errors` gives for a difference of 1 at every pixel.
UNIT_ERROR = 8 * sum(TAPER)

_TAPER = np.repeat(TAPER, 16).astype(np.int16)
_lying, _standing = np.arange(64).reshape(4, 16), np.arange(64).reshape(16, 4).T
_from_above, _from_left = permutation(_lying[::-1].ravel()), permutation(_standing[::-1].ravel())
_from_right = permutation(_standing.ravel())
_first_half, _second_half = permutation(_lying[:, :8].ravel()), permutation(_lying[:, 8:].ravel())
_load_lying, _load_standing = rectangle(4, 16)[0], rectangle(16, 4)[0]
_read_lying, _read_standing = reader(16, 4), reader(4, 16)
# Each band's top left pixel, from the hole's.
_CORNERS = ((-4, 0), (16, 0), (0, -4), (0, 16))


@inline
def _in_order(pixels: Vector, side: int) -> Vector:
    if side >= ABOVE:
        return pixels if side == BELOW else _from_above(pixels)
    return _from_left(pixels) if side == LEFT else _from_right(pixels)


@step
def take_band(hole: Hole, side: int, bands: Bytes) -> None:
    """Copies the picture's band to its place among the four in `bands`."""
    width = hole.place.width
    at = (hole.place.y + _CORNERS[side][1]) * width + hole.place.x + _CORNERS[side][0]
    if side >= ABOVE:
        pixels = _load_lying(hole.picture, at, width)
    else:
        pixels = _load_standing(hole.picture, at, width)
    store(bands, LANES * side, _in_order(pixels, side))


@inline
def band_difference(hole: Hole, side: int, bands: Bytes, motion: Motion) -> Vector:
    """The band less its prediction, as int16."""
    place, patch = hole.place, scratch(LANES, np.uint8)
    plane = luma_plane(hole.reference_list, whole_picture(place), place.width, motion.reference)
    x = 2 * (place.x + _CORNERS[side][0]) + motion.vx
    y = 2 * (place.y + _CORNERS[side][1]) + motion.vy
    if side >= ABOVE:
        _read_lying(patch, 0, 16, plane, x, y)
    else:
        _read_standing(patch, 0, 4, plane, x, y)
    known = convert(load(bands, LANES * side, LANES), np.int16)
    return known - convert(_in_order(load(patch, 0, LANES), side), np.int16)


@step
def band_errors(hole: Hole, side: int, bands: Bytes, motion: Motion) -> tuple[int, int]:
    """Each half's sum of absolute differences, the nearest lines weighing most."""
    weighed = abs(band_difference(hole, side, bands, motion)) * load(_TAPER, 0, LANES)
    return total(convert(_first_half(weighed), np.int32)), total(
        convert(_second_half(weighed), np.int32)
    )


@inline
def band_activity(bands: Bytes, side: int, half: int) -> float:
    """How much a half changes from its inner edge to its outer, for each pixel."""
    inner = convert(load(bands, LANES * side + 8 * half, 8), np.int32)
    return float(
        total(abs(inner - convert(load(bands, LANES * side + 8 * half + 48, 8), np.int32))) / 8
    )
