"""What one vector costs one block."""

import math
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, step, wide
from codec.dsp.differences import absolute_error, energy
from codec.dsp.interpolation import Window, lies_within, read_16
from codec.dsp.prediction import Motion, luma_plane, read_block
from codec.dsp.scratch import scratch
from codec.dsp.vectors import convert, load_block, rectangle, total
from codec.motion.search.context import CORRELATION, DIFFERENCES, SAD, SearchContext
from codec.motion.search.risk import risk_at

LARGEST_SIDE = 32
PATCH_SIZE = LARGEST_SIDE**2
# The cost of a vector that is not allowed.
UNREACHABLE = 1 << 60
# The error of no correlation at all.
_UNCORRELATED = 1 << 40

_load_strip, _ = rectangle(4, 16)


class Target(NamedTuple):
    """A block, to be matched in one reference. Vectors and their bounds count half pixels."""

    number: int
    x: int
    y: int
    side: int
    reference: int
    window: Window
    predicted_x: int
    predicted_y: int
    # The least and greatest components allowed.
    bounds: Window


@step
def target_at(
    search_context: SearchContext,
    number: int,
    x: int,
    y: int,
    side: int,
    window: Window,
    predicted: tuple[int, int],
) -> Target:
    limits = search_context.limits
    longest, beyond = 2 * limits.reach + int(limits.half_pel), limits.overhang
    bounds = Window(
        max(2 * (window.left - beyond - x), -longest),
        max(2 * (window.top - beyond - y), -longest),
        min(2 * (window.right + beyond - side - x), longest),
        min(2 * (window.bottom + beyond - side - y), longest),
    )
    return Target(number, x, y, side, 0, window, predicted[0], predicted[1], bounds)


@inline
def in_reference(target: Target, reference: int) -> Target:
    number, x, y, side, _, window, predicted_x, predicted_y, bounds = target
    return Target(number, x, y, side, reference, window, predicted_x, predicted_y, bounds)


@inline
def allows(target: Target, vx: int, vy: int) -> bool:
    bounds = target.bounds
    return bounds.left <= vx <= bounds.right and bounds.top <= vy <= bounds.bottom


@inline
def price(search_context: SearchContext, target: Target, vx: int, vy: int) -> int:
    """The part of the cost that is not error."""
    vector_costs, motion = search_context.vector_costs, Motion(vx, vy, target.reference)
    dx = (vx - target.predicted_x) & (DIFFERENCES - 1)
    dy = (vy - target.predicted_y) & (DIFFERENCES - 1)
    lengths = vector_costs.code_lengths
    bits = wide(lengths.by_difference[dx, dy]) + wide(lengths.by_reference[target.reference])
    cost = vector_costs.bit * bits - (0 if vx | vy else vector_costs.zero_bonus)
    if vector_costs.risk:
        cost += int(
            vector_costs.risk
            * risk_at(search_context.risks, target.x, target.y, target.side, motion)
        )
    return cost


@step
def _draw(patch: Bytes, search_context: SearchContext, target: Target, x: int, y: int) -> None:
    side = target.side
    plane = luma_plane(
        search_context.reference_list,
        target.window,
        search_context.side * search_context.columns,
        target.reference,
    )
    if side == 16:
        read_16(patch, 0, side, plane, x, y)
        return
    for top in range(0, side, 8):
        for left in range(0, side, 8):
            read_block(patch, top * side + left, side, plane, x + 2 * left, y + 2 * top)


@inline
def locate(
    patch: Bytes, search_context: SearchContext, target: Target, vx: int, vy: int
) -> tuple[Bytes, int, int]:
    """The array that holds the prediction, where it starts, and its stride.

    That is the reference itself if it can be, and otherwise `patch`, which this fills.
    """
    x, y, width = 2 * target.x + vx, 2 * target.y + vy, search_context.side * search_context.columns
    if (vx | vy) & 1 or not lies_within(target.window, target.side, target.side, x, y):
        _draw(patch, search_context, target, x, y)
        return patch, 0, target.side
    at = search_context.reference_list.starts[target.reference] + (y >> 1) * width + (x >> 1)
    return search_context.reference_list.pixels, at, width


class _Square(NamedTuple):
    pixels: Bytes
    start: int
    stride: int


@step
def _error_by_tiles(own: _Square, other: _Square, side: int, criterion: int, ceiling: int) -> int:
    error = own_energy = other_energy = 0
    for top in range(0, side, 8):
        for left in range(0, side, 8):
            first = load_block(own.pixels, own.start + top * own.stride + left, own.stride)
            second = load_block(other.pixels, other.start + top * other.stride + left, other.stride)
            one, two = convert(first, np.int32), convert(second, np.int32)
            if criterion != CORRELATION:
                error += absolute_error(first, second) if criterion == SAD else energy(one - two)
                if error >= ceiling:
                    return error
            else:
                error += total(one * two)
                own_energy, other_energy = own_energy + energy(one), other_energy + energy(two)
    if criterion != CORRELATION:
        return error
    return int(_UNCORRELATED * (1 - error / max(math.sqrt(own_energy * other_energy), 1.0)))


@inline
def cost_below(
    search_context: SearchContext, target: Target, vx: int, vy: int, ceiling: int
) -> int:
    """The cost of an allowed vector; or, once it is sure to reach `ceiling`, at least that."""
    pixels, at, stride = locate(scratch(PATCH_SIZE, np.uint8), search_context, target, vx, vy)
    width, cost = (
        search_context.side * search_context.columns,
        price(search_context, target, vx, vy),
    )
    start, criterion = target.y * width + target.x, search_context.vector_costs.criterion
    if criterion == SAD and target.side == 8:
        own = load_block(search_context.source, start, width)
        return cost + absolute_error(own, load_block(pixels, at, stride))
    if criterion != SAD or target.side != 16:
        squares = _Square(search_context.source, start, width), _Square(pixels, at, stride)
        return cost + _error_by_tiles(*squares, target.side, criterion, ceiling - cost)
    for row in range(0, 16, 4):
        strip = _load_strip(search_context.source, start + row * width, width)
        cost += absolute_error(strip, _load_strip(pixels, at + row * stride, stride))
        if cost >= ceiling:
            break
    return cost


@step
def cost_of(search_context: SearchContext, target: Target, vx: int, vy: int) -> int:
    if not allows(target, vx, vy):
        return UNREACHABLE
    return cost_below(search_context, target, vx, vy, UNREACHABLE)
