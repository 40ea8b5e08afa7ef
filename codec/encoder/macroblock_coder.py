"""Codes a macroblock in each mode that it may take, and keeps the cheapest."""

from typing import NamedTuple

import numpy as np

from codec.arrays import Bytes, Floats, Integers, Record, Records, Words
from codec.h263.block_layer import write_block
from codec.h263.formats import Grid, place_of
from codec.h263.macroblock import INTER, INTRA, LEVELS_PER_MACROBLOCK, SKIPPED, describe
from codec.h263.macroblock_layer import Context, write_header
from codec.h263.quantiser import dc_alone, dequantise, quantise, to_zigzag
from codec.jit import inline, step
from codec.pixels.blocks import block_position
from codec.pixels.differences import block_difference
from codec.pixels.scratch import scratch
from codec.pixels.transform import forward_transform
from codec.pixels.vectors import Vector, convert, load, load_block, nonzero_lanes, store, total
from codec.refresh.base import ALWAYS_INTRA, INTRA_IF_TEXTURED

# Six INTRADC fields: no intra macroblock is shorter.
_FEWEST_INTRA_BITS = 48


class Brief(NamedTuple):
    """All that is settled about a picture before its first macroblock is coded."""

    grid: Grid
    intra: bool
    source: Bytes
    reference: Bytes
    # The reference, moved along `matches`.
    prediction: Bytes
    matches: Records
    penalties: Floats
    demands: Bytes
    segment_start: Integers
    lagrange_factor: float


class Slot(NamedTuple):
    """The macroblock being coded, and where its bits go. Candidates are counted by writing them."""

    number: int
    qp: int
    context: Context
    buffer: Bytes
    position: int


@inline
def _energy(block: Vector) -> int:
    return int(total(block * block))


@inline
def _lagrange(brief: Brief, slot: Slot) -> float:
    return brief.lagrange_factor * slot.qp * slot.qp


@step
def _code_blocks(brief: Brief, slot: Slot, intra: bool, levels: Words) -> tuple[int, float]:
    """The pattern and the cost of the six blocks. The transform keeps SSD, so none is undone."""
    place, lagrange = place_of(brief.grid, slot.number), _lagrange(brief, slot)
    pattern, cost = 0, 0.0
    for block in range(6):
        at, stride = block_position(place, block)
        if intra:
            samples = convert(load_block(brief.source, at, stride), np.int32)
        else:
            samples = block_difference(brief.source, brief.prediction, at, stride)
        coefficients = to_zigzag(forward_transform(samples))
        quantised = quantise(coefficients, slot.qp, intra)
        store(levels, 64 * block, convert(quantised, np.int16))
        cheapest = float(_energy(coefficients))
        if intra:  # Even with no events, the block sends its DC, in eight bits.
            cheapest = _energy(coefficients - dc_alone(quantised) * 8) + lagrange * 8
        if nonzero_lanes(quantised) & ~int(intra):
            end = write_block(slot.buffer, slot.position, levels, 64 * block, intra, True)
            error = _energy(coefficients - dequantise(quantised, slot.qp, intra))
            if error + lagrange * (end - slot.position) < cheapest:
                cheapest = error + lagrange * (end - slot.position)
                pattern |= 32 >> block
            else:
                store(levels, 64 * block, convert(dc_alone(quantised), np.int16))
        cost += cheapest
    return pattern, cost


@step
def _header_cost(brief: Brief, slot: Slot, macroblock: Record, mode: int, pattern: int) -> float:
    """Makes `macroblock` this candidate, and returns the cost of all but its blocks."""
    vx, vy = brief.matches[slot.number].vx, brief.matches[slot.number].vy
    if mode != INTER:
        vx = vy = 0
    # Without events the quantiser has no effect, so DQUANT would be wasted.
    qp = slot.qp if pattern else slot.context.qp
    empty = mode == INTER and pattern == 0 and vx == 0 and vy == 0
    describe(macroblock, SKIPPED if empty else mode, qp, pattern, vx, vy)
    bits = write_header(slot.buffer, slot.position, slot.context, macroblock) - slot.position
    return float(_lagrange(brief, slot) * bits + brief.penalties[slot.number, mode])


@step
def _skipping_error(brief: Brief, index: int) -> int:
    error = 0
    for block in range(6):
        at, stride = block_position(place_of(brief.grid, index), block)
        error += _energy(block_difference(brief.source, brief.reference, at, stride))
    return error


@step
def choose_mode(brief: Brief, slot: Slot, macroblock: Record, levels: Words) -> None:
    """Fills `macroblock` and `levels` with the cheapest mode that the demand on it allows."""
    demand, penalties = brief.demands[slot.number], brief.penalties[slot.number]
    mode, pattern, cheapest = INTRA, 0, np.inf
    if demand != ALWAYS_INTRA and penalties[INTER] < np.inf:
        pattern, cheapest = _code_blocks(brief, slot, False, levels)
        mode = INTER
        cheapest += _header_cost(brief, slot, macroblock, mode, pattern)
    if demand != ALWAYS_INTRA and penalties[SKIPPED] < np.inf:
        cost = _skipping_error(brief, slot.number) + _lagrange(brief, slot) + penalties[SKIPPED]
        if cost <= cheapest:
            mode, pattern, cheapest = SKIPPED, 0, cost
    forced = mode == INTRA or (demand == INTRA_IF_TEXTURED and pattern != 0)
    if forced or _lagrange(brief, slot) * _FEWEST_INTRA_BITS + penalties[INTRA] < cheapest:
        intra_levels = scratch(LEVELS_PER_MACROBLOCK, np.int16)
        intra_pattern, cost = _code_blocks(brief, slot, True, intra_levels)
        cost += _header_cost(brief, slot, macroblock, INTRA, intra_pattern)
        if forced or cost < cheapest:
            for start in range(0, LEVELS_PER_MACROBLOCK, 64):
                store(levels, start, load(intra_levels, start, 64))
            return
    _header_cost(brief, slot, macroblock, mode, pattern)
