"""Implements spatial concealment by interpolation along the dominant edge direction."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Floats
from codec.base.jit import inline, subroutine, wide
from codec.dsp.blocks import block_position
from codec.dsp.scratch import scratch
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.bilinear import interpolate
from codec.resilience.concealment.holes import Hole, arrived, concealment_kernel, neighbour_at

_ANGLES = np.arange(8) * np.pi / 8
# `_UNITS` is (8, 2): each direction as a unit vector, x then y. `_LINES` is (8, 31, 2): the offsets
# of the pixels at 1 to 31 steps in each direction. The sines here, and the weights below, are
# rounded so that the result does not depend on the machine's maths library.
_UNITS = np.round(np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1), 6)
_STRIDES = _UNITS / abs(_UNITS).max(axis=1, keepdims=True)
_LINES = np.rint(_STRIDES[:, np.newaxis] * np.arange(1, 32)[:, np.newaxis]).astype(np.int64)


class Directional(Concealment):
    """Interpolates along the dominant edge direction of the eight surrounding macroblocks.

    Côté 1999, 3.6.1. The Sobel gradient gives the edge through each surrounding pixel. If that edge
    would cross the lost macroblock, the pixel votes for one of eight directions. Each lost pixel is
    then the mean of the received pixels on its line in the winning direction, weighted by 1 /
    distance^`falloff`. The thesis gives no value for `falloff`. If there is no edge, or no received
    pixel on the line, the result is that of `bilinear`.
    """

    kind: Literal["directional"] = "directional"
    uses_motion: ClassVar[bool] = False
    falloff: float = Field(
        2.5, ge=0, le=8, description="the power of the distance by which a pixel's weight falls"
    )

    def conceal(self, receivers: Receivers) -> None:
        weights = np.hypot(_LINES[..., 0], _LINES[..., 1]) ** -self.falloff
        # The weights are (8, 31): for each direction, that of the pixel at each step along it.
        _conceal(receivers, weights.astype(np.float32).astype(np.float64))


@inline
def _pixel_arrived(arrived_mask: int, size: int, x: int, y: int) -> bool:
    """Returns whether the pixel at (x, y) from the hole's top left corner was received.

    `arrived_mask` has a bit for each of the 3×3 macroblocks centred on the hole, in raster order.
    `size` is a macroblock's width in this plane, in pixels.
    """
    inside = -size <= x < 2 * size and -size <= y < 2 * size
    return inside and arrived_mask >> (3 * ((y + size) // size) + (x + size) // size) & 1 != 0


@inline
def _smoothed(picture: Bytes, at: int, stride: int) -> int:
    """Returns the [1, 2, 1] sum of three pixels `stride` apart: one side of a Sobel filter."""
    return wide(picture[at - stride]) + 2 * wide(picture[at]) + wide(picture[at + stride])


@inline
def _vote(votes: Floats, x: int, y: int, gradient_x: int, gradient_y: int) -> None:
    """Adds a pixel's gradient magnitude to `votes`, if its edge would cross the hole.

    `votes` has one entry for each of the eight directions. The edge's direction is the one most
    nearly at right angles to the gradient. (x, y) is in pixels from the hole's top left corner.
    """
    direction = 0
    least = np.inf
    for candidate in range(8):
        projection = abs(gradient_x * _UNITS[candidate, 0] + gradient_y * _UNITS[candidate, 1])
        if projection < least:
            direction = candidate
            least = projection
    cosine = _UNITS[direction, 0]
    sine = _UNITS[direction, 1]
    if abs((x - 7.5) * sine - (y - 7.5) * cosine) <= 8 * (abs(sine) + abs(cosine)):
        votes[direction] += np.sqrt(gradient_x * gradient_x + gradient_y * gradient_y)


@subroutine
def _dominant_direction(hole: Hole, arrived_mask: int) -> int:
    """Returns the direction, 0 to 7, that has the most votes, or −1 if there is no edge."""
    corner, width = block_position(hole.place, 0)
    votes = scratch(8, np.float64)
    for direction in range(8):
        votes[direction] = 0
    for y in range(-15, 31):
        for x in range(-15, 31):
            upper_known = _pixel_arrived(arrived_mask, 16, x - 1, y - 1) and _pixel_arrived(
                arrived_mask, 16, x + 1, y - 1
            )
            if (
                upper_known
                and _pixel_arrived(arrived_mask, 16, x - 1, y + 1)
                and _pixel_arrived(arrived_mask, 16, x + 1, y + 1)
            ):
                at = corner + y * width + x
                picture = hole.picture
                gradient_x = _smoothed(picture, at + 1, width) - _smoothed(picture, at - 1, width)
                gradient_y = _smoothed(picture, at + width, 1) - _smoothed(picture, at - width, 1)
                _vote(votes, x, y, gradient_x, gradient_y)
    best = 0
    for direction in range(8):
        best = direction if votes[direction] > votes[best] else best
    return best if votes[best] > 0 else -1


@subroutine
def _interpolate_along(
    hole: Hole, block: int, arrived_mask: int, direction: int, weights: Floats
) -> None:
    """Interpolates one plane of the hole in place, along `direction`.

    `block` is 0 for luma, 4 for Cb or 5 for Cr. A pixel whose line meets no received pixel is left
    as it is.
    """
    corner, width = block_position(hole.place, block)
    size = 8 if block else 16
    for y in range(size):
        for x in range(size):
            total = weight = 0.0
            for point in range(2 * size - 1):
                for sign in (-1, 1):
                    source_x = x + sign * _LINES[direction, point, 0]
                    source_y = y + sign * _LINES[direction, point, 1]
                    if _pixel_arrived(arrived_mask, size, source_x, source_y):
                        total += (
                            weights[direction, point]
                            * hole.picture[corner + source_y * width + source_x]
                        )
                        weight += weights[direction, point]
            if weight:
                hole.picture[corner + y * width + x] = int(total / weight + 0.5)


@subroutine
def _fill(hole: Hole, weights: Floats) -> None:
    interpolate(hole, None)
    arrived_mask = 0
    for bit in range(9):
        arrived_mask |= int(arrived(hole, neighbour_at(hole, bit % 3 - 1, bit // 3 - 1))) << bit
    direction = _dominant_direction(hole, arrived_mask) if arrived_mask else -1
    if direction >= 0:
        for block in (0, 4, 5):
            _interpolate_along(hole, block, arrived_mask, direction, weights)


_conceal = concealment_kernel(_fill)
