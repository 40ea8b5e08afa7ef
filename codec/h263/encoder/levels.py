"""Quantises a block's DCT coefficients to levels, by plain rounding or on a trellis.

Both methods take 64 coefficients in scan order, and fill `levels[start : start + 64]`, with zeros
before position `first`. They return the gain, which is how much lower SSD + λ × bits is than for a
block with no events. An event is H.263's (LAST, RUN, LEVEL). The DCT preserves SSD, so no inverse
transform is needed.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from codec.base.arrays import Int16s
from codec.base.jit import apart, inline, wide
from codec.dsp.differences import energy
from codec.dsp.scratch import scratch
from codec.dsp.simd import clip, convert, load, nonzero_lanes, repeat, store
from codec.h263.syntax.block_layer import (
    LARGEST_EXTENDED_LEVEL,
    LARGEST_LEVEL,
    count_events,
    event_bits,
)
from codec.h263.syntax.codes import INTER_TABLE, INTRA_TABLE
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.quantiser import block_quantiser, dead_zone

# Annex T allows its extended range of levels only at a QP below this.
_EXTENDED_BELOW = 8
# The shortest event takes three bits, and may save one by shortening the next one's run.
_MIN_ADDED_BITS = 2
# Two masks of 64 entries, for a `first` of 0 and of 1. Each keeps the positions from there on.
_FROM_POSITION = np.array([np.arange(64) >= first for first in (0, 1)], np.int32).ravel()


class Quantiser(NamedTuple):
    """Describes a block's quantiser. A level L above zero stands for 2 × `qp` × L + `offset`."""

    qp: int
    offset: int
    # What plain rounding adds to a magnitude before it truncates.
    bias: int
    # The largest magnitude of a level.
    largest: int
    # The first position to quantise: 1 if the intra DC is coded separately, and otherwise 0.
    first: int
    # The VLC table that the bits are counted in: `INTER_TABLE` or `INTRA_TABLE`.
    table: int
    lagrange: float


@inline
def quantiser_for(syntax: Syntax, qp: int, block: int, intra: bool, lagrange: float) -> Quantiser:
    """Returns the quantiser of one of a macroblock's blocks, with the test model's rounding."""
    qp = block_quantiser(syntax.modified_quantiser, qp, block)
    extended = syntax.modified_quantiser and qp < _EXTENDED_BELOW
    largest = LARGEST_EXTENDED_LEVEL if extended else LARGEST_LEVEL
    if intra and syntax.advanced_intra:
        return Quantiser(qp, 0, 3 * qp >> 2, largest, 0, INTRA_TABLE, lagrange)
    bias = 0 if intra else -(qp >> 1)
    return Quantiser(qp, dead_zone(qp), bias, largest, int(intra), INTER_TABLE, lagrange)


@inline
def with_intra_table(quantiser: Quantiser) -> Quantiser:
    """Returns the same quantiser, but with its bits counted in the intra VLC table."""
    qp, offset, bias, largest, first, _, lagrange = quantiser
    return Quantiser(qp, offset, bias, largest, first, INTRA_TABLE, lagrange)


@apart
def round_levels(coefficients: Int16s, quantiser: Quantiser, levels: Int16s, start: int) -> float:
    """Quantises 64 coefficients into `levels` by plain rounding, and returns the gain."""
    values = convert(load(coefficients, 0, 64), np.int32)
    magnitudes = abs(values)
    step_size = 2 * quantiser.qp
    # With 18 bits of reciprocal, the product divides exactly for every magnitude below 4096.
    reciprocal = ((1 << 18) + step_size - 1) // step_size
    chosen = clip(((magnitudes + quantiser.bias) * reciprocal) >> 18, 0, quantiser.largest)
    chosen = chosen * load(_FROM_POSITION, 64 * quantiser.first, 64)
    store(levels, start, convert(chosen * clip(values, -1, 1), np.int16))
    if not nonzero_lanes(chosen):
        return 0.0
    errors = magnitudes - chosen * step_size - clip(chosen, 0, 1) * quantiser.offset
    bits = count_events(levels, start, quantiser.first, quantiser.table)[0]
    return energy(magnitudes) - energy(errors) - quantiser.lagrange * bits


@apart
def search_levels(coefficients: Int16s, quantiser: Quantiser, levels: Int16s, start: int) -> float:
    """Quantises 64 coefficients into `levels` on a trellis, and returns the gain.

    It searches for the cheapest path whose nodes are the nonzero levels. Each coefficient may
    become zero, its nearest level or the one below. A path is dropped once a later node is cheaper,
    because a longer run seldom takes fewer bits.
    """
    step_size = 2 * quantiser.qp
    offset = quantiser.offset
    lagrange = quantiser.lagrange
    store(levels, start, repeat(0, np.int16, 64))
    # For a coefficient no larger than `threshold`, level 1 saves less than its bits cost.
    level_one_value = step_size + offset
    threshold = min(int((level_one_value + _MIN_ADDED_BITS * lagrange / level_one_value) / 2), 4096)
    pending = (
        nonzero_lanes(clip(abs(load(coefficients, 0, 64)) - threshold, 0, 1)) & ~quantiser.first
    )
    # A node's number is the position after its level. Node `first` is the start of the block.
    costs = scratch(65, np.float64)
    parents = scratch(65, np.int64)
    node_levels = scratch(65, np.int64)
    open_nodes = scratch(65, np.int64)
    open_count = 1
    open_nodes[0] = quantiser.first
    costs[quantiser.first] = 0.0
    best_cost = 0.0
    last_node = 0
    last_parent = 0
    last_level = 0
    while pending:
        position = trailing_zeros(pending)
        pending ^= 1 << position
        magnitude = abs(wide(coefficients[position]))
        node = position + 1
        nearest = min(max((magnitude - offset + quantiser.qp) // step_size, 1), quantiser.largest)
        lowest = nearest - int(nearest > 1 and magnitude < nearest * step_size + offset)
        costs[node] = np.inf
        for level in range(lowest, nearest + 1):
            error_change = (magnitude - level * step_size - offset) ** 2 - magnitude * magnitude
            for slot in range(open_count):
                parent = open_nodes[slot]
                path_cost = costs[parent] + error_change
                run = position - parent
                cost_if_not_last = path_cost + lagrange * event_bits(quantiser.table, 0, run, level)
                if cost_if_not_last < costs[node]:
                    costs[node] = cost_if_not_last
                    parents[node] = parent
                    node_levels[node] = level
                cost_if_last = path_cost + lagrange * event_bits(quantiser.table, 1, run, level)
                if cost_if_last < best_cost:
                    best_cost = cost_if_last
                    last_node = node
                    last_parent = parent
                    last_level = level
        while open_count and costs[open_nodes[open_count - 1]] >= costs[node]:
            open_count -= 1
        open_nodes[open_count] = node
        open_count += 1
    parents[last_node] = last_parent
    node_levels[last_node] = last_level
    while last_node > quantiser.first:
        levels[start + last_node - 1] = (
            node_levels[last_node] if coefficients[last_node - 1] > 0 else -node_levels[last_node]
        )
        last_node = parents[last_node]
    return -best_cost


@inline
def choose_levels(
    coefficients: Int16s, quantiser: Quantiser, trellis: bool, levels: Int16s, start: int
) -> float:
    """Quantises 64 coefficients into `levels` by either method, and returns the gain."""
    if trellis:
        return search_levels(coefficients, quantiser, levels, start)
    return round_levels(coefficients, quantiser, levels, start)
