"""Computes what drift in the reference pictures adds to a candidate's distortion.

Drift is the difference between the decoder's picture and the encoder's, caused by earlier losses.
"""

import numpy as np

from codec.base.arrays import Bytes, Planes, Record
from codec.base.jit import apart, inline, subroutine, wide
from codec.dsp.prediction import block_corner
from codec.dsp.scratch import scratch
from codec.h263.encoder.loss_costs import LossCosts
from codec.h263.encoder.picture_parameters import MacroblockContext, RdScratch
from codec.h263.syntax.residuals import transform_blocks
from codec.model.macroblock import (
    INTER4V,
    INTRA,
    LEVELS_PER_MACROBLOCK,
    SKIPPED,
    has_block,
    motion_of,
    residual_pattern,
)
from codec.motion.search.context import SearchContext
from codec.motion.search.risk import risk_at


@subroutine
def inherited_drift_energy(
    search_context: SearchContext, context: MacroblockContext, macroblock: Record
) -> float:
    """Returns the weighted drift energy that the macroblock's luma prediction would inherit."""
    if not len(search_context.risks) or macroblock.mode == INTRA:
        return 0.0
    risk = 0.0
    side = 8 if macroblock.mode == INTER4V else 16
    for block in range(256 // side**2):
        x, y = block_corner(context.place, block)
        risk += risk_at(search_context.risks, x, y, side, motion_of(macroblock, block))
    return risk


@inline
def _clamped_sample(plane: Planes, x: int, y: int) -> float:
    return float(plane[min(max(y, 0), plane.shape[0] - 1), min(max(x, 0), plane.shape[1] - 1)])


@inline
def _prediction(
    search_context: SearchContext, rd_scratch: RdScratch, macroblock: Record
) -> tuple[Bytes, int]:
    """Returns the array that holds the candidate's prediction, and where that picture starts."""
    if macroblock.mode == SKIPPED and not rd_scratch.syntax.overlapped:
        reference_list = search_context.reference_list
        return reference_list.pixels, reference_list.starts[macroblock.reference[0]]
    return rd_scratch.prediction, 0


@apart
def drift_cross_terms(
    search_context: SearchContext,
    loss_costs: LossCosts,
    rd_scratch: RdScratch,
    context: MacroblockContext,
) -> float:
    """Returns the cross terms of (e − μ + s)², summed over the luma of the candidate just coded.

    These are all the terms but e², μ² and s². e is the candidate's own coding error, and μ is the
    mean drift of its prediction. s is zero except with `mean-pixel`, where it is the concealed
    pixel's error times the odds of a loss.
    """
    macroblock = rd_scratch.macroblocks[context.number]
    residuals = scratch(LEVELS_PER_MACROBLOCK, np.int16)
    macroblock.first_block = 0
    transform_blocks(
        residuals,
        rd_scratch.syntax,
        rd_scratch.macroblocks,
        context.number,
        rd_scratch.levels,
        rd_scratch.intra_coefficients,
    )
    is_inter = int(macroblock.mode != INTRA)
    pixels, start = _prediction(search_context, rd_scratch, macroblock)
    total = 0.0
    residual_start = 0
    loss_odds = (1 - context.arrival) / context.arrival
    for block in range(4):
        left, top = block_corner(context.place, block)
        motion = motion_of(macroblock, block)
        is_coded = has_block(residual_pattern(macroblock), block)
        drift_means = loss_costs.drift_means[motion.reference]
        for offset in range(64):
            x, y = left + (offset & 7), top + (offset >> 3)
            pixel = y * context.place.width + x
            reconstructed = is_inter * wide(pixels[start + pixel]) + (
                residuals[residual_start + offset] if is_coded else 0
            )
            error = wide(search_context.source[pixel]) - min(max(reconstructed, 0), 255)
            mean = is_inter * _clamped_sample(
                drift_means, x + (motion.vx >> 1), y + (motion.vy >> 1)
            )
            total -= 2 * error * mean
            if len(loss_costs.source_minus_concealed):
                total += 2 * (error - mean) * loss_odds * loss_costs.source_minus_concealed[0, y, x]
        residual_start += 64 * is_coded
    return total
