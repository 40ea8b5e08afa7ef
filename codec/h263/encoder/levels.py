"""A block's coefficients to levels.

Both ways take 64 coefficients in the order sent, fill `levels[start : start + 64]` from position
`first` on, and return the gain: how much less SSD + λ × bits the block costs than with no events.
The transform keeps SSD, so none is undone.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from codec.base.arrays import Words
from codec.base.jit import apart, inline, wide
from codec.dsp.differences import energy
from codec.dsp.scratch import scratch
from codec.dsp.vectors import clip, convert, load, nonzero_lanes, repeat, store
from codec.h263.syntax.block_layer import (
    LARGEST_EXTENDED_LEVEL,
    LARGEST_LEVEL,
    count_events,
    event_bits,
)
from codec.h263.syntax.codes import INTER_TABLE, INTRA_TABLE
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.quantiser import block_quantiser, dead_zone

# Annex T extends levels for quantisers below this only.
_EXTENDED_BELOW = 8
# The shortest event takes three bits, and may save one by shortening the next one's run.
_FEWEST_ADDED_BITS = 2
_FROM_POSITION = np.array([np.arange(64) >= first for first in (0, 1)], np.int32).ravel()


class Quantiser(NamedTuple):
    """A level L above zero stands for 2 × `qp` × L + `offset`."""

    qp: int
    offset: int
    # What plain rounding adds to a magnitude before it truncates.
    bias: int
    largest: int
    first: int
    table: int
    lagrange: float


@inline
def quantiser_for(syntax: Syntax, qp: int, block: int, intra: bool, lagrange: float) -> Quantiser:
    """Plain rounding is the test model's."""
    qp = block_quantiser(syntax.modified_quantiser, qp, block)
    extended = syntax.modified_quantiser and qp < _EXTENDED_BELOW
    largest = LARGEST_EXTENDED_LEVEL if extended else LARGEST_LEVEL
    if intra and syntax.advanced_intra:
        return Quantiser(qp, 0, 3 * qp >> 2, largest, 0, INTRA_TABLE, lagrange)
    bias = 0 if intra else -(qp >> 1)
    return Quantiser(qp, dead_zone(qp), bias, largest, int(intra), INTER_TABLE, lagrange)


@inline
def with_intra_table(quantiser: Quantiser) -> Quantiser:
    qp, offset, bias, largest, first, _, lagrange = quantiser
    return Quantiser(qp, offset, bias, largest, first, INTRA_TABLE, lagrange)


@apart
def round_levels(coefficients: Words, quantiser: Quantiser, levels: Words, start: int) -> float:
    values = convert(load(coefficients, 0, 64), np.int32)
    sizes, spacing = abs(values), 2 * quantiser.qp
    # With 18 bits of reciprocal, the product divides exactly for every magnitude below 4096.
    reciprocal = ((1 << 18) + spacing - 1) // spacing
    chosen = clip(((sizes + quantiser.bias) * reciprocal) >> 18, 0, quantiser.largest)
    chosen = chosen * load(_FROM_POSITION, 64 * quantiser.first, 64)
    store(levels, start, convert(chosen * clip(values, -1, 1), np.int16))
    if not nonzero_lanes(chosen):
        return 0.0
    errors = sizes - chosen * spacing - clip(chosen, 0, 1) * quantiser.offset
    bits = count_events(levels, start, quantiser.first, quantiser.table)[0]
    return energy(sizes) - energy(errors) - quantiser.lagrange * bits


@apart
def search_levels(coefficients: Words, quantiser: Quantiser, levels: Words, start: int) -> float:
    """The levels with the greatest gain: a shortest path, whose nodes are the nonzero ones.

    Each coefficient may be zero, its nearest level or the one below. A path is dropped once a
    later node is cheaper, for a longer run seldom takes fewer bits.
    """
    spacing, offset, lagrange = 2 * quantiser.qp, quantiser.offset, quantiser.lagrange
    store(levels, start, repeat(0, np.int16, 64))
    # Below this, level 1 does not repay its bits.
    unit = spacing + offset
    least = min(int((unit + _FEWEST_ADDED_BITS * lagrange / unit) / 2), 4096)
    pending = nonzero_lanes(clip(abs(load(coefficients, 0, 64)) - least, 0, 1)) & ~quantiser.first
    # A node's number is the position after its level. The first stands for the block's start.
    costs, parents, sizes = scratch(65, np.float64), scratch(65, np.int64), scratch(65, np.int64)
    open_nodes, count = scratch(65, np.int64), 1
    open_nodes[0], costs[quantiser.first] = quantiser.first, 0.0
    best, last, last_parent, last_size = 0.0, 0, 0, 0
    while pending:
        position = trailing_zeros(pending)
        pending ^= 1 << position
        value, node = abs(wide(coefficients[position])), position + 1
        nearest = min(max((value - offset + quantiser.qp) // spacing, 1), quantiser.largest)
        lowest = nearest - int(nearest > 1 and value < nearest * spacing + offset)
        costs[node] = np.inf
        for size in range(lowest, nearest + 1):
            change = (value - size * spacing - offset) ** 2 - value * value
            for context in range(count):
                parent = open_nodes[context]
                so_far, run = costs[parent] + change, position - parent
                going_on = so_far + lagrange * event_bits(quantiser.table, 0, run, size)
                if going_on < costs[node]:
                    costs[node], parents[node], sizes[node] = going_on, parent, size
                ending = so_far + lagrange * event_bits(quantiser.table, 1, run, size)
                if ending < best:
                    best, last, last_parent, last_size = ending, node, parent, size
        while count and costs[open_nodes[count - 1]] >= costs[node]:
            count -= 1
        open_nodes[count], count = node, count + 1
    parents[last], sizes[last] = last_parent, last_size
    while last > quantiser.first:
        levels[start + last - 1] = sizes[last] if coefficients[last - 1] > 0 else -sizes[last]
        last = parents[last]
    return -best


@inline
def choose_levels(
    coefficients: Words, quantiser: Quantiser, trellis: bool, levels: Words, start: int
) -> float:
    if trellis:
        return search_levels(coefficients, quantiser, levels, start)
    return round_levels(coefficients, quantiser, levels, start)
