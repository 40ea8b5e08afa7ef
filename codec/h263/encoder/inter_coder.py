"""Codes an inter or skipped candidate, and computes its cost, SSD + λ × bits."""

import numpy as np

from codec.base.arrays import Bytes, Floats, Int16s
from codec.base.jit import apart, inline, subroutine, wide
from codec.dsp.blocks import block_position
from codec.dsp.differences import block_difference, energy, macroblock_error
from codec.dsp.prediction import ReferenceList
from codec.dsp.scratch import scratch
from codec.dsp.simd import Vector, convert, load, nonzero_lanes, store
from codec.dsp.transform import forward_transform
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

# COD, MCBPC and CBPY together take at least this many bits.
_MIN_PATTERN_BITS = 4
# Adding a block to the coded block pattern costs at most this many bits.
_MAX_BITS_FOR_A_BLOCK = 8
# No difference of two pixels is this large, so it marks a cached block as invalid.
_NO_RESIDUAL = 1000


@inline
def clear_block_cache(rd_scratch: RdScratch) -> None:
    """Invalidates the cached residual blocks. Each macroblock needs this, as its QP may differ."""
    for block in range(6):
        rd_scratch.residuals[64 * block] = _NO_RESIDUAL


@apart
def _transform(residuals: Int16s, start: int, coefficients: Int16s) -> None:
    """Writes the DCT of the 64 `residuals` from `start` into `coefficients`, in zigzag order."""
    spectrum = forward_transform(convert(load(residuals, start, 64), np.int32))
    store(coefficients, 0, to_zigzag(convert(spectrum, np.int16)))


@inline
def _block_gain(
    rd_scratch: RdScratch, context: MacroblockContext, block: int, residual: Vector, error: int
) -> float:
    """Quantises one block into `rd_scratch.levels`, and returns the cost that coding it saves.

    `residual` is the block's 64 differences, and `error` is the sum of their squares.
    """
    quantiser = quantiser_for(rd_scratch.syntax, context.qp, block, False, context.lagrange)
    start = 64 * block
    if error <= rd_scratch.speed_preset.zero_block_threshold * quantiser.qp**2:
        return 0.0
    # Successive candidates often predict a block alike (chroma, or three of four luma blocks), so
    # a block is quantised again only if its residual has changed.
    if nonzero_lanes(residual - load(rd_scratch.residuals, start, 64)):
        store(rd_scratch.residuals, start, residual)
        coefficients = scratch(64, np.int16)
        trellis = rd_scratch.speed_preset.trellis
        _transform(rd_scratch.residuals, start, coefficients)
        rd_scratch.gains[block] = choose_levels(
            coefficients, quantiser, trellis, rd_scratch.levels, start
        )
    return float(rd_scratch.gains[block])


@subroutine
def _choose_pattern(
    syntax: Syntax, context: MacroblockContext, mode: int, gains: Floats
) -> tuple[int, float]:
    """Returns the cheapest coded block pattern, and its header's cost minus its blocks' gains.

    `gains` is (6,), the cost that coding each block would save.
    """
    useful = marginal = 0
    for block in range(6):
        useful |= (32 >> block) * int(gains[block] > 0)
        marginal |= (32 >> block) * int(gains[block] < _MAX_BITS_FOR_A_BLOCK * context.lagrange)
    # Without coded blocks the QP has no effect, so DQUANT would be wasted.
    empty_pattern_bits = pattern_bits(syntax, mode, 0, context.previous_qp, context.previous_qp)
    best_pattern = 0
    best_cost = context.lagrange * empty_pattern_bits
    left_out = useful & marginal
    # This loop goes through every subset of the marginal blocks, and leaves that subset out.
    while True:
        pattern = useful ^ left_out
        cost = context.lagrange * pattern_bits(
            syntax, mode, pattern, context.previous_qp, context.qp
        )
        for block in range(6):
            cost -= gains[block] * has_block(pattern, block)
        if pattern and cost < best_cost:
            best_pattern = pattern
            best_cost = cost
        if not left_out:
            return best_pattern, best_cost
        left_out = (left_out - 1) & useful & marginal


@inline
def _side_bits(rd_scratch: RdScratch, number: int) -> int:
    """Returns the bits of a skipped macroblock's whole header, or of another's vectors.

    With a split residual they count twice, because both descriptions carry them.
    """
    syntax = rd_scratch.syntax
    macroblock = rd_scratch.macroblocks[number]
    bits = 0
    if macroblock.mode == SKIPPED:
        bits = 1 + reference_bits(syntax.references, wide(macroblock.reference[0]))
    for block in range(vector_count(wide(macroblock.mode))):
        x, y = predict_vector(rd_scratch.macroblocks, number, block, syntax.grid.columns)
        motion = motion_of(macroblock, block)
        bits += motion_bits(syntax.vector_code, syntax.references, motion, x, y)
    return bits << rd_scratch.split_residual


@subroutine
def _predict(
    rd_scratch: RdScratch, context: MacroblockContext, reference_list: ReferenceList
) -> None:
    """Writes the candidate's motion-compensated prediction into `rd_scratch.prediction`."""
    if rd_scratch.syntax.overlapped:
        syntax = rd_scratch.syntax
        macroblocks = rd_scratch.macroblocks
        compensate_overlapped(
            rd_scratch.prediction,
            reference_list,
            context.window,
            syntax,
            macroblocks,
            context.number,
        )
    else:
        compensate(
            rd_scratch.prediction,
            reference_list,
            context.window,
            context.place,
            rd_scratch.macroblocks[context.number],
        )
    if rd_scratch.split_residual:
        split_columns(rd_scratch.prediction, context.place)


@inline
def skipping_cost(
    rd_scratch: RdScratch, context: MacroblockContext, source: Bytes, reference_list: ReferenceList
) -> float:
    """Returns the cost of a skipped macroblock without overlapped compensation (Annex F).

    `code_inter` would give the same result, but more slowly.
    """
    start = reference_list.starts[rd_scratch.macroblocks[context.number].reference[0]]
    error = macroblock_error(source, reference_list.pixels, start, context.place)
    return error + context.lagrange * _side_bits(rd_scratch, context.number)


@subroutine
def code_inter(
    rd_scratch: RdScratch,
    context: MacroblockContext,
    reference_list: ReferenceList,
    allow_residual: bool,
    cost_limit: float,
) -> float:
    """Codes an inter candidate. Returns its cost, or infinity if that must exceed `cost_limit`.

    The macroblock's entry already holds the mode and the vectors. This sets its pattern and QP, and
    fills `rd_scratch.levels`. Without `allow_residual`, no block is coded.
    """
    _predict(rd_scratch, context, reference_list)
    macroblock = rd_scratch.macroblocks[context.number]
    gains = scratch(6, np.float64)
    mode = wide(macroblock.mode)
    cost = context.lagrange * _side_bits(rd_scratch, context.number)
    best_case_change = 0.0 if mode == SKIPPED else context.lagrange * _MIN_PATTERN_BITS
    for block in range(6):
        offset, stride = block_position(context.place, block)
        residual = block_difference(rd_scratch.target, rd_scratch.prediction, offset, stride)
        error = energy(convert(residual, np.int32))
        gains[block] = 0.0
        if allow_residual and mode != SKIPPED:
            gains[block] = max(_block_gain(rd_scratch, context, block, residual, error), 0.0)
        cost = cost + error
        best_case_change = best_case_change - gains[block]
        if cost + best_case_change > cost_limit:
            return np.inf
    pattern = 0
    pattern_cost = 0.0
    if mode != SKIPPED:
        pattern, pattern_cost = _choose_pattern(rd_scratch.syntax, context, mode, gains)
    macroblock.pattern = pattern
    macroblock.qp = context.qp if pattern else context.previous_qp
    return cost + pattern_cost


@subroutine
def requantise_for_annex_s(
    rd_scratch: RdScratch, context: MacroblockContext, reference_list: ReferenceList, levels: Int16s
) -> None:
    """Quantises each coded block again for the intra VLC table, which Annex S allows in inter.

    `levels` is the macroblock's 6 × 64. A block's levels are replaced in place if the new ones gain
    more, and if a decoder can tell that they use the intra table.
    """
    _predict(rd_scratch, context, reference_list)
    coefficients = scratch(64, np.int16)
    alternative = scratch(64, np.int16)
    for block in range(6):
        if has_block(wide(rd_scratch.macroblocks[context.number].pattern), block):
            offset, stride = block_position(context.place, block)
            store(
                alternative,
                0,
                block_difference(rd_scratch.target, rd_scratch.prediction, offset, stride),
            )
            _transform(alternative, 0, coefficients)
            quantiser = quantiser_for(rd_scratch.syntax, context.qp, block, False, context.lagrange)
            gain = search_levels(coefficients, with_intra_table(quantiser), alternative, 0)
            allowed = count_events(alternative, 0, 0, INTRA_TABLE)[1]
            if allowed and gain > search_levels(coefficients, quantiser, levels, 64 * block):
                store(levels, 64 * block, load(alternative, 0, 64))
