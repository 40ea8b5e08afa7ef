"""Computes the cost of one motion vector for one block: matching error, rate and risk.

Motion vectors (vx, vy) are in half pixels.
"""

import math
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, subroutine, wide
from codec.dsp.differences import absolute_error, energy
from codec.dsp.interpolation import Window, lies_within, read_16
from codec.dsp.prediction import Motion, luma_plane, read_block
from codec.dsp.scratch import scratch
from codec.dsp.simd import convert, load_block, rectangle, total
from codec.motion.search.context import CORRELATION, DIFFERENCES, SAD, SearchContext
from codec.motion.search.risk import risk_at

LARGEST_SIDE = 32
PATCH_SIZE = LARGEST_SIDE**2
# This is the cost of a vector that is not allowed.
UNREACHABLE = 1 << 60
# Under the correlation criterion, the error is this times (1 − the normalised correlation).
_UNCORRELATED = 1 << 40

_load_strip, _ = rectangle(4, 16)


class SearchBlock(NamedTuple):
    """A block that is to be matched in one reference picture."""

    # The index of the block, in raster order.
    number: int
    # The block's top left corner and its side, in pixels.
    x: int
    y: int
    side: int
    reference: int
    # The part of the reference picture that may be read.
    window: Window
    # The motion vector predictor, in half pixels.
    predicted_x: int
    predicted_y: int
    # The least and greatest vector components allowed, in half pixels. All four are inclusive.
    bounds: Window


@subroutine
def target_at(
    search_context: SearchContext,
    number: int,
    x: int,
    y: int,
    side: int,
    window: Window,
    predicted: tuple[int, int],
) -> SearchBlock:
    """Returns the `SearchBlock` for the block at pixel (x, y), in the newest reference picture.

    `predicted` is its motion vector predictor, in half pixels. Its bounds keep the vector within
    the search range, and the block within the window plus the overhang.
    """
    limits = search_context.limits
    longest = 2 * limits.search_range + int(limits.half_pel)
    overhang = limits.overhang
    bounds = Window(
        max(2 * (window.left - overhang - x), -longest),
        max(2 * (window.top - overhang - y), -longest),
        min(2 * (window.right + overhang - side - x), longest),
        min(2 * (window.bottom + overhang - side - y), longest),
    )
    return SearchBlock(number, x, y, side, 0, window, predicted[0], predicted[1], bounds)


@inline
def in_reference(target: SearchBlock, reference: int) -> SearchBlock:
    """Returns the same block, to be matched in another reference picture."""
    number, x, y, side, _, window, predicted_x, predicted_y, bounds = target
    return SearchBlock(number, x, y, side, reference, window, predicted_x, predicted_y, bounds)


@inline
def is_allowed(target: SearchBlock, vx: int, vy: int) -> bool:
    """Returns whether a motion vector is within the block's bounds."""
    bounds = target.bounds
    return bounds.left <= vx <= bounds.right and bounds.top <= vy <= bounds.bottom


@inline
def vector_penalty(search_context: SearchContext, target: SearchBlock, vx: int, vy: int) -> int:
    """Returns a vector's cost apart from its matching error: rate and risk, less the zero bonus."""
    vector_costs = search_context.vector_costs
    motion = Motion(vx, vy, target.reference)
    dx = (vx - target.predicted_x) & (DIFFERENCES - 1)
    dy = (vy - target.predicted_y) & (DIFFERENCES - 1)
    lengths = vector_costs.code_lengths
    bits = wide(lengths.by_difference[dx, dy]) + wide(lengths.by_reference[target.reference])
    cost = vector_costs.bit_cost * bits - (0 if vx | vy else vector_costs.zero_bonus)
    if vector_costs.risk_weight:
        cost += int(
            vector_costs.risk_weight
            * risk_at(search_context.risks, target.x, target.y, target.side, motion)
        )
    return cost


@subroutine
def _predict_patch(
    patch: Bytes, search_context: SearchContext, target: SearchBlock, x: int, y: int
) -> None:
    """Writes the block at (x, y) of the reference, in half pixels, into `patch`, row after row."""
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
def locate_prediction(
    patch: Bytes, search_context: SearchContext, target: SearchBlock, vx: int, vy: int
) -> tuple[Bytes, int, int]:
    """Returns the array that holds a vector's prediction, and the block's offset and stride there.

    For a whole-pel vector that stays inside the window, the array is the reference itself.
    Otherwise it is `patch`, which has `PATCH_SIZE` bytes, and into which this writes the
    prediction.
    """
    x, y = 2 * target.x + vx, 2 * target.y + vy
    width = search_context.side * search_context.columns
    if (vx | vy) & 1 or not lies_within(target.window, target.side, target.side, x, y):
        _predict_patch(patch, search_context, target, x, y)
        return patch, 0, target.side
    offset = search_context.reference_list.starts[target.reference] + (y >> 1) * width + (x >> 1)
    return search_context.reference_list.pixels, offset, width


class _BlockView(NamedTuple):
    """A block of pixels inside a flat array."""

    pixels: Bytes
    start: int
    stride: int


@subroutine
def _error_by_tiles(
    source: _BlockView, prediction: _BlockView, side: int, criterion: int, ceiling: int
) -> int:
    """Returns the matching error of two blocks by any criterion, working in 8×8 tiles.

    SAD and SSD return the partial sum as soon as it reaches `ceiling`.
    """
    error = 0
    source_energy = predicted_energy = 0
    for top in range(0, side, 8):
        for left in range(0, side, 8):
            source_tile = load_block(
                source.pixels, source.start + top * source.stride + left, source.stride
            )
            predicted_tile = load_block(
                prediction.pixels,
                prediction.start + top * prediction.stride + left,
                prediction.stride,
            )
            source_values = convert(source_tile, np.int32)
            predicted_values = convert(predicted_tile, np.int32)
            if criterion != CORRELATION:
                error += (
                    absolute_error(source_tile, predicted_tile)
                    if criterion == SAD
                    else energy(source_values - predicted_values)
                )
                if error >= ceiling:
                    return error
            else:
                error += total(source_values * predicted_values)
                source_energy = source_energy + energy(source_values)
                predicted_energy = predicted_energy + energy(predicted_values)
    if criterion != CORRELATION:
        return error
    return int(_UNCORRELATED * (1 - error / max(math.sqrt(source_energy * predicted_energy), 1.0)))


@inline
def cost_up_to(
    search_context: SearchContext, target: SearchBlock, vx: int, vy: int, ceiling: int
) -> int:
    """Returns the cost of an allowed motion vector, if that is below `ceiling`.

    Otherwise it may stop early, and returns some value that is at least `ceiling`.
    """
    pixels, offset, stride = locate_prediction(
        scratch(PATCH_SIZE, np.uint8), search_context, target, vx, vy
    )
    width = search_context.side * search_context.columns
    cost = vector_penalty(search_context, target, vx, vy)
    start = target.y * width + target.x
    criterion = search_context.vector_costs.criterion
    if criterion == SAD and target.side == 8:
        source_block = load_block(search_context.source, start, width)
        return cost + absolute_error(source_block, load_block(pixels, offset, stride))
    if criterion != SAD or target.side != 16:
        blocks = _BlockView(search_context.source, start, width), _BlockView(pixels, offset, stride)
        return cost + _error_by_tiles(*blocks, target.side, criterion, ceiling - cost)
    for row in range(0, 16, 4):
        strip = _load_strip(search_context.source, start + row * width, width)
        cost += absolute_error(strip, _load_strip(pixels, offset + row * stride, stride))
        if cost >= ceiling:
            break
    return cost


@subroutine
def cost_of(search_context: SearchContext, target: SearchBlock, vx: int, vy: int) -> int:
    """Returns the whole cost of a motion vector, or `UNREACHABLE` if the vector is not allowed."""
    if not is_allowed(target, vx, vy):
        return UNREACHABLE
    return cost_up_to(search_context, target, vx, vy, UNREACHABLE)
