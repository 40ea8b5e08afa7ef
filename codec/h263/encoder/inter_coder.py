"""Codes an inter candidate, and finds what it costs."""

import numpy as np

from codec.base.arrays import Bytes, Floats, Words
from codec.base.jit import apart, inline, step, wide
from codec.dsp.blocks import block_position
from codec.dsp.differences import block_difference, energy, macroblock_error
from codec.dsp.prediction import ReferenceList
from codec.dsp.scratch import scratch
from codec.dsp.transform import forward_transform
from codec.dsp.vectors import Vector, convert, load, nonzero_lanes, store
from codec.h263.decoder.compensation import compensate, compensate_overlapped
from codec.h263.encoder.levels import choose_levels, quantiser_for, search_levels, with_intra_table
from codec.h263.encoder.picture_parameters import MacroblockContext, RdScratch
from codec.h263.syntax.block_layer import count_events
from codec.h263.syntax.codes import INTRA_TABLE
from codec.h263.syntax.halves import split_columns
from codec.h263.syntax.macroblock_layer import pattern_bits, vector_count
from codec.h263.syntax.motion import motion_bits, reference_bits
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.scans import to_zigzag
from codec.model.macroblock import SKIPPED, has_block, motion_of
from codec.motion.median_prediction import predict_vector

# COD, MCBPC and CBPY at their shortest.
_FEWEST_PATTERN_BITS = 4
# No block's place in the pattern is dearer than this.
_MOST_BITS_FOR_A_BLOCK = 8
# No difference of two pixels is this large.
_NO_RESIDUAL = 1000


@inline
def forget_blocks(rd_scratch: RdScratch) -> None:
    """Before each macroblock, whose quantiser may be another."""
    for block in range(6):
        rd_scratch.residuals[64 * block] = _NO_RESIDUAL


@apart
def _transform(residuals: Words, start: int, coefficients: Words) -> None:
    spectrum = forward_transform(convert(load(residuals, start, 64), np.int32))
    store(coefficients, 0, to_zigzag(convert(spectrum, np.int16)))


@inline
def _block_gain(
    rd_scratch: RdScratch, context: MacroblockContext, block: int, residual: Vector, error: int
) -> float:
    quantiser, start = (
        quantiser_for(rd_scratch.syntax, context.qp, block, False, context.lagrange),
        64 * block,
    )
    if error <= rd_scratch.speed_preset.quiet_block * quantiser.qp**2:
        return 0.0
    # Candidates often share a block's prediction: chroma, or three of four vectors.
    if nonzero_lanes(residual - load(rd_scratch.residuals, start, 64)):
        store(rd_scratch.residuals, start, residual)
        coefficients, trellis = scratch(64, np.int16), rd_scratch.speed_preset.trellis
        _transform(rd_scratch.residuals, start, coefficients)
        rd_scratch.gains[block] = choose_levels(
            coefficients, quantiser, trellis, rd_scratch.levels, start
        )
    return float(rd_scratch.gains[block])


@step
def _choose_pattern(
    syntax: Syntax, context: MacroblockContext, mode: int, gains: Floats
) -> tuple[int, float]:
    """The blocks that repay their place in the header; and the header's cost less their gains."""
    useful = doubtful = 0
    for block in range(6):
        useful |= (32 >> block) * int(gains[block] > 0)
        doubtful |= (32 >> block) * int(gains[block] < _MOST_BITS_FOR_A_BLOCK * context.lagrange)
    # Without events the quantiser has no effect, so DQUANT would be wasted.
    bare_bits = pattern_bits(syntax, mode, 0, context.previous_qp, context.previous_qp)
    best, cheapest, left_out = 0, context.lagrange * bare_bits, useful & doubtful
    while True:
        pattern = useful ^ left_out
        cost = context.lagrange * pattern_bits(
            syntax, mode, pattern, context.previous_qp, context.qp
        )
        for block in range(6):
            cost -= gains[block] * has_block(pattern, block)
        if pattern and cost < cheapest:
            best, cheapest = pattern, cost
        if not left_out:
            return best, cheapest
        left_out = (left_out - 1) & useful & doubtful


@inline
def _side_bits(rd_scratch: RdScratch, number: int) -> int:
    """Of a skipped macroblock's whole header, or of another's vectors: in each description."""
    syntax, macroblock, bits = rd_scratch.syntax, rd_scratch.macroblocks[number], 0
    if macroblock.mode == SKIPPED:
        bits = 1 + reference_bits(syntax.references, wide(macroblock.reference[0]))
    for block in range(vector_count(wide(macroblock.mode))):
        x, y = predict_vector(rd_scratch.macroblocks, number, block, syntax.grid.columns)
        motion = motion_of(macroblock, block)
        bits += motion_bits(syntax.vector_code, syntax.references, motion, x, y)
    return bits << rd_scratch.split_residual


@step
def _predict(
    rd_scratch: RdScratch, context: MacroblockContext, reference_list: ReferenceList
) -> None:
    if rd_scratch.syntax.overlapped:
        syntax, macroblocks = rd_scratch.syntax, rd_scratch.macroblocks
        compensate_overlapped(
            rd_scratch.canvas, reference_list, context.window, syntax, macroblocks, context.number
        )
    else:
        compensate(
            rd_scratch.canvas,
            reference_list,
            context.window,
            context.place,
            rd_scratch.macroblocks[context.number],
        )
    if rd_scratch.split_residual:
        split_columns(rd_scratch.canvas, context.place)


@inline
def skipping_cost(
    rd_scratch: RdScratch, context: MacroblockContext, source: Bytes, reference_list: ReferenceList
) -> float:
    """What `code_inter` would find for a skipped macroblock that overlaps with none, but sooner."""
    start = reference_list.starts[rd_scratch.macroblocks[context.number].reference[0]]
    error = macroblock_error(source, reference_list.pixels, start, context.place)
    return error + context.lagrange * _side_bits(rd_scratch, context.number)


@step
def code_inter(
    rd_scratch: RdScratch,
    context: MacroblockContext,
    reference_list: ReferenceList,
    textured: bool,
    ceiling: float,
) -> float:
    """The candidate's cost, or infinity if it is sure to exceed `ceiling`.

    Its mode and vectors are given. It gets a residual only if `textured`.
    """
    _predict(rd_scratch, context, reference_list)
    macroblock, gains = rd_scratch.macroblocks[context.number], scratch(6, np.float64)
    mode, cost = wide(macroblock.mode), context.lagrange * _side_bits(rd_scratch, context.number)
    at_best = 0.0 if mode == SKIPPED else context.lagrange * _FEWEST_PATTERN_BITS
    for block in range(6):
        at, stride = block_position(context.place, block)
        residual = block_difference(rd_scratch.target, rd_scratch.canvas, at, stride)
        error, gains[block] = energy(convert(residual, np.int32)), 0.0
        if textured and mode != SKIPPED:
            gains[block] = max(_block_gain(rd_scratch, context, block, residual, error), 0.0)
        cost, at_best = cost + error, at_best - gains[block]
        if cost + at_best > ceiling:
            return np.inf
    pattern, change = 0, 0.0
    if mode != SKIPPED:
        pattern, change = _choose_pattern(rd_scratch.syntax, context, mode, gains)
    macroblock.pattern, macroblock.qp = pattern, context.qp if pattern else context.previous_qp
    return cost + change


@step
def suit_alternative_code(
    rd_scratch: RdScratch, context: MacroblockContext, reference_list: ReferenceList, levels: Words
) -> None:
    """Annex S: chooses each block's `levels` anew for the intra table, if that gains more."""
    _predict(rd_scratch, context, reference_list)
    coefficients, other = scratch(64, np.int16), scratch(64, np.int16)
    for block in range(6):
        if has_block(wide(rd_scratch.macroblocks[context.number].pattern), block):
            at, stride = block_position(context.place, block)
            store(other, 0, block_difference(rd_scratch.target, rd_scratch.canvas, at, stride))
            _transform(other, 0, coefficients)
            quantiser = quantiser_for(rd_scratch.syntax, context.qp, block, False, context.lagrange)
            gain = search_levels(coefficients, with_intra_table(quantiser), other, 0)
            allowed = count_events(other, 0, 0, INTRA_TABLE)[1]
            if allowed and gain > search_levels(coefficients, quantiser, levels, 64 * block):
                store(levels, 64 * block, load(other, 0, 64))
