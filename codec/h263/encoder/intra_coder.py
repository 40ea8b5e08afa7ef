"""Codes an intra candidate, and finds what it costs."""

import numpy as np

from codec.base.arrays import Bytes, Words
from codec.base.jit import inline, step, wide
from codec.dsp.blocks import block_position
from codec.dsp.differences import energy
from codec.dsp.scratch import scratch
from codec.dsp.transform import forward_transform
from codec.dsp.vectors import convert, load, load_block, repeat, store
from codec.h263.encoder.levels import choose_levels, quantiser_for
from codec.h263.encoder.picture_parameters import MacroblockContext, RdScratch
from codec.h263.syntax.advanced_intra import (
    NO_NEIGHBOUR,
    add_levels,
    neighbour,
    predict_coefficients,
)
from codec.h263.syntax.macroblock_layer import pattern_bits
from codec.h263.syntax.scans import DC_ONLY, to_scan
from codec.model.macroblock import INTRA

_DC_BITS = 8


@step
def transform_source(source: Bytes, context: MacroblockContext, spectrum: Words) -> None:
    for block in range(6):
        at, stride = block_position(context.place, block)
        samples = convert(load_block(source, at, stride), np.int32)
        store(spectrum, 64 * block, convert(forward_transform(samples), np.int16))


@inline
def may_predict(rd_scratch: RdScratch, context: MacroblockContext, direction: int) -> bool:
    """FFmpeg predicts levels, not coefficients: the same thing only at one quantiser."""
    if direction == DC_ONLY:
        return True
    other = neighbour(
        rd_scratch.macroblocks, context.number, rd_scratch.syntax.grid.columns, direction
    )
    return other == NO_NEIGHBOUR or rd_scratch.macroblocks[other].qp == context.qp


@step
def code_intra(
    rd_scratch: RdScratch, context: MacroblockContext, spectrum: Words, ceiling: float
) -> float:
    """The candidate's cost, or infinity if it is sure to exceed `ceiling`.

    Its direction is given, and `spectrum` holds its six blocks' coefficients.
    """
    syntax, macroblock, levels = (
        rd_scratch.syntax,
        rd_scratch.macroblocks[context.number],
        rd_scratch.levels,
    )
    direction, pattern, to_send = wide(macroblock.direction), 0, scratch(64, np.int16)
    cost = context.lagrange * (
        1 + int(direction != DC_ONLY) if syntax.advanced_intra else 6 * _DC_BITS
    )
    for block in range(6):
        start, at = 64 * block, 64 * (6 * context.number + block)
        wanted, dc = load(spectrum, start, 64), min(max((spectrum[start] + 4) >> 3, 1), 254)
        if syntax.advanced_intra:
            columns = syntax.grid.columns
            predict_coefficients(
                rd_scratch.coefficients, rd_scratch.macroblocks, context.number, columns, block
            )
            wanted = wanted - load(rd_scratch.coefficients, at, 64)
        store(to_send, 0, to_scan(wanted, direction))
        if not syntax.advanced_intra:
            to_send[0] -= 8 * dc
        quantiser = quantiser_for(syntax, context.qp, block, True, context.lagrange)
        gain = choose_levels(to_send, quantiser, rd_scratch.speed_preset.trellis, levels, start)
        if gain > 0:
            pattern |= 32 >> block
        else:
            store(levels, start, repeat(0, np.int16, 64))
        if syntax.advanced_intra:
            add_levels(rd_scratch.coefficients, at, levels, start, quantiser.qp, direction)
        else:
            levels[start] = dc
        cost += energy(convert(load(to_send, 0, 64), np.int32)) - max(gain, 0.0)
        if cost > ceiling:
            return np.inf
    qp = context.qp if pattern or direction != DC_ONLY else context.previous_qp
    macroblock.pattern, macroblock.qp = pattern, qp
    return cost + context.lagrange * pattern_bits(syntax, INTRA, pattern, context.previous_qp, qp)
