"""Codes an intra candidate, and computes its cost, SSD + λ × bits."""

import numpy as np

from codec.base.arrays import Bytes, Int16s
from codec.base.jit import inline, subroutine, wide
from codec.dsp.blocks import block_position
from codec.dsp.differences import energy
from codec.dsp.scratch import scratch
from codec.dsp.simd import convert, load, load_block, repeat, store
from codec.dsp.transform import forward_transform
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


@subroutine
def transform_source(source: Bytes, context: MacroblockContext, spectrum: Int16s) -> None:
    """Writes the DCT of the macroblock's source into `spectrum`: 6 × 64, in raster order."""
    for block in range(6):
        offset, stride = block_position(context.place, block)
        samples = convert(load_block(source, offset, stride), np.int32)
        store(spectrum, 64 * block, convert(forward_transform(samples), np.int16))


@inline
def may_predict(rd_scratch: RdScratch, context: MacroblockContext, direction: int) -> bool:
    """Returns whether Annex I's prediction in this direction is safe to use.

    FFmpeg predicts levels rather than coefficients. The two agree only if the neighbour has the
    same QP.
    """
    if direction == DC_ONLY:
        return True
    other = neighbour(
        rd_scratch.macroblocks, context.number, rd_scratch.syntax.grid.columns, direction
    )
    return other == NO_NEIGHBOUR or rd_scratch.macroblocks[other].qp == context.qp


@subroutine
def code_intra(
    rd_scratch: RdScratch, context: MacroblockContext, spectrum: Int16s, cost_limit: float
) -> float:
    """Codes an intra candidate. Returns its cost, or infinity if that must exceed `cost_limit`.

    The macroblock's entry already holds the prediction direction, and `spectrum` holds its 6 × 64
    DCT coefficients. This sets its pattern and QP, and fills `rd_scratch.levels`. Under Annex I it
    also fills the macroblock's part of `rd_scratch.intra_coefficients`.
    """
    syntax = rd_scratch.syntax
    macroblock = rd_scratch.macroblocks[context.number]
    levels = rd_scratch.levels
    direction = wide(macroblock.direction)
    pattern = 0
    scanned = scratch(64, np.int16)
    cost = context.lagrange * (
        1 + int(direction != DC_ONLY) if syntax.advanced_intra else 6 * _DC_BITS
    )
    for block in range(6):
        start = 64 * block
        stored_at = 64 * (6 * context.number + block)
        coefficients = load(spectrum, start, 64)
        dc_level = min(max((spectrum[start] + 4) >> 3, 1), 254)
        if syntax.advanced_intra:
            columns = syntax.grid.columns
            predict_coefficients(
                rd_scratch.intra_coefficients,
                rd_scratch.macroblocks,
                context.number,
                columns,
                block,
            )
            coefficients = coefficients - load(rd_scratch.intra_coefficients, stored_at, 64)
        store(scanned, 0, to_scan(coefficients, direction))
        if not syntax.advanced_intra:
            scanned[0] -= 8 * dc_level
        quantiser = quantiser_for(syntax, context.qp, block, True, context.lagrange)
        gain = choose_levels(scanned, quantiser, rd_scratch.speed_preset.trellis, levels, start)
        if gain > 0:
            pattern |= 32 >> block
        else:
            store(levels, start, repeat(0, np.int16, 64))
        if syntax.advanced_intra:
            add_levels(
                rd_scratch.intra_coefficients, stored_at, levels, start, quantiser.qp, direction
            )
        else:
            levels[start] = dc_level
        cost += energy(convert(load(scanned, 0, 64), np.int32)) - max(gain, 0.0)
        if cost > cost_limit:
            return np.inf
    qp = context.qp if pattern or direction != DC_ONLY else context.previous_qp
    macroblock.pattern = pattern
    macroblock.qp = qp
    return cost + context.lagrange * pattern_bits(syntax, INTRA, pattern, context.previous_qp, qp)
