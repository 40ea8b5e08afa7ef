"""What the references' drift adds to a candidate's distortion."""

import numpy as np

from codec.base.arrays import Bytes, Planes, Record
from codec.base.jit import apart, inline, step, wide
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


@step
def risk_of(search_context: SearchContext, context: MacroblockContext, macroblock: Record) -> float:
    """The drift's energy in the macroblock's prediction."""
    if not len(search_context.risks) or macroblock.mode == INTRA:
        return 0.0
    risk, side = 0.0, 8 if macroblock.mode == INTER4V else 16
    for block in range(256 // side**2):
        x, y = block_corner(context.place, block)
        risk += risk_at(search_context.risks, x, y, side, motion_of(macroblock, block))
    return risk


@inline
def _nearest(plane: Planes, x: int, y: int) -> float:
    return float(plane[min(max(y, 0), plane.shape[0] - 1), min(max(x, 0), plane.shape[1] - 1)])


@inline
def _prediction(
    search_context: SearchContext, rd_scratch: RdScratch, macroblock: Record
) -> tuple[Bytes, int]:
    if macroblock.mode == SKIPPED and not rd_scratch.syntax.overlapped:
        return search_context.reference_list.pixels, search_context.reference_list.starts[
            macroblock.reference[0]
        ]
    return rd_scratch.canvas, 0


@apart
def cross_terms(
    search_context: SearchContext,
    loss_costs: LossCosts,
    rd_scratch: RdScratch,
    context: MacroblockContext,
) -> float:
    """What the square of e − μ + s has beyond e², μ² and s², for the candidate just coded.

    e is its own error and μ its prediction's mean drift. s is zero, unless the mean pixel is what
    counts: then it is the concealed pixel's error, times the odds of a loss.
    """
    macroblock, residuals = (
        rd_scratch.macroblocks[context.number],
        scratch(LEVELS_PER_MACROBLOCK, np.int16),
    )
    macroblock.first_block = 0
    transform_blocks(
        residuals,
        rd_scratch.syntax,
        rd_scratch.macroblocks,
        context.number,
        rd_scratch.levels,
        rd_scratch.coefficients,
    )
    predicts, (pixels, start) = (
        int(macroblock.mode != INTRA),
        _prediction(search_context, rd_scratch, macroblock),
    )
    total, at, odds = 0.0, 0, (1 - context.arrival) / context.arrival
    for block in range(4):
        (left, top), motion = block_corner(context.place, block), motion_of(macroblock, block)
        coded, means = (
            has_block(residual_pattern(macroblock), block),
            loss_costs.means[motion.reference],
        )
        for offset in range(64):
            x, y = left + (offset & 7), top + (offset >> 3)
            pixel = y * context.place.width + x
            shown = predicts * wide(pixels[start + pixel]) + (
                residuals[at + offset] if coded else 0
            )
            error = wide(search_context.source[pixel]) - min(max(shown, 0), 255)
            mean = predicts * _nearest(means, x + (motion.vx >> 1), y + (motion.vy >> 1))
            total -= 2 * error * mean
            if len(loss_costs.shortfall):
                total += 2 * (error - mean) * odds * loss_costs.shortfall[0, y, x]
        at += 64 * coded
    return total
