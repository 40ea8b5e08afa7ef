from typing import Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Floats
from codec.base.jit import inline, kernel, step, wide
from codec.dsp.blocks import block_position
from codec.dsp.scratch import scratch
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.bilinear import interpolate
from codec.resilience.concealment.holes import Hole, arrived, at_offset, fill_each_hole

_ANGLES = np.arange(8) * np.pi / 8
# Each direction as a unit vector, and as the pixels at 1 to 31 steps along it. The rounding keeps
# each machine's own sines and powers out of the result.
_UNITS = np.round(np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1), 6)
_STRIDES = _UNITS / abs(_UNITS).max(axis=1, keepdims=True)
_LINES = np.rint(_STRIDES[:, np.newaxis] * np.arange(1, 32)[:, np.newaxis]).astype(np.int64)


class Directional(Concealment):
    """Interpolates along the dominant edge of the eight macroblocks around.

    Côté 1999, 3.6.1. Each pixel there whose edge, by Sobel's gradient, would cross the hole votes
    for one of eight directions. A lost pixel is then the mean of those on its line, each weighed
    by 1 / distance^`falloff`; the thesis gives no value. With no edge, or nothing on the line,
    it is `bilinear`.
    """

    kind: Literal["directional"] = "directional"
    falloff: float = Field(2.5, ge=0, le=8, description="how fast weight falls with distance")

    def conceal(self, receivers: Receivers) -> None:
        weights = np.hypot(_LINES[..., 0], _LINES[..., 1]) ** -self.falloff
        _conceal(receivers, weights.astype(np.float32).astype(np.float64))


@inline
def _is_known(near: int, side: int, x: int, y: int) -> bool:
    """Of a pixel counted from the hole's corner. `near` has a bit for each of 3×3 macroblocks."""
    inside = -side <= x < 2 * side and -side <= y < 2 * side
    return inside and near >> (3 * ((y + side) // side) + (x + side) // side) & 1 != 0


@inline
def _smoothed(picture: Bytes, at: int, gap: int) -> int:
    return wide(picture[at - gap]) + 2 * wide(picture[at]) + wide(picture[at + gap])


@inline
def _vote(votes: Floats, x: int, y: int, across: int, down: int) -> None:
    """An edge runs at right angles to its gradient."""
    direction, least = 0, np.inf
    for other in range(8):
        along = abs(across * _UNITS[other, 0] + down * _UNITS[other, 1])
        if along < least:
            direction, least = other, along
    cosine, sine = _UNITS[direction, 0], _UNITS[direction, 1]
    if abs((x - 7.5) * sine - (y - 7.5) * cosine) <= 8 * (abs(sine) + abs(cosine)):
        votes[direction] += np.sqrt(across * across + down * down)


@step
def _dominant_direction(hole: Hole, near: int) -> int:
    """−1 if there is no edge."""
    (corner, width), votes = block_position(hole.place, 0), scratch(8, np.float64)
    for direction in range(8):
        votes[direction] = 0
    for y in range(-15, 31):
        for x in range(-15, 31):
            upper = _is_known(near, 16, x - 1, y - 1) and _is_known(near, 16, x + 1, y - 1)
            if upper and _is_known(near, 16, x - 1, y + 1) and _is_known(near, 16, x + 1, y + 1):
                at, picture = corner + y * width + x, hole.picture
                across = _smoothed(picture, at + 1, width) - _smoothed(picture, at - 1, width)
                _vote(
                    votes,
                    x,
                    y,
                    across,
                    _smoothed(picture, at + width, 1) - _smoothed(picture, at - width, 1),
                )
    best = 0
    for direction in range(8):
        best = direction if votes[direction] > votes[best] else best
    return best if votes[best] > 0 else -1


@step
def _follow_edge(hole: Hole, block: int, near: int, direction: int, weights: Floats) -> None:
    (corner, width), side = block_position(hole.place, block), 8 if block else 16
    for y in range(side):
        for x in range(side):
            total = weight = 0.0
            for point in range(2 * side - 1):
                for sign in (-1, 1):
                    far_x = x + sign * _LINES[direction, point, 0]
                    far_y = y + sign * _LINES[direction, point, 1]
                    if _is_known(near, side, far_x, far_y):
                        total += (
                            weights[direction, point] * hole.picture[corner + far_y * width + far_x]
                        )
                        weight += weights[direction, point]
            if weight:
                hole.picture[corner + y * width + x] = int(total / weight + 0.5)


@step
def _fill(hole: Hole, weights: Floats) -> None:
    interpolate(hole, None)
    near = 0
    for bit in range(9):
        near |= int(arrived(hole, at_offset(hole, bit % 3 - 1, bit // 3 - 1))) << bit
    direction = _dominant_direction(hole, near) if near else -1
    if direction >= 0:
        for block in (0, 4, 5):
            _follow_edge(hole, block, near, direction, weights)


@kernel
def _conceal(receivers: Receivers, weights: Floats) -> None:
    fill_each_hole(_fill, receivers, weights)
