"""Codes candidates for one macroblock, and keeps the one with the lowest cost.

A candidate is a mode with its vectors. It is set up in the macroblock's entry of
`rd_scratch.macroblocks`, coded, and then passed to `keep_if_best`.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Int16s, Records
from codec.base.jit import inline, subroutine
from codec.dsp.prediction import Motion
from codec.dsp.scratch import scratch
from codec.dsp.simd import load, store
from codec.h263.encoder.drift_cost import drift_cross_terms, inherited_drift_energy
from codec.h263.encoder.inter_coder import code_inter, skipping_cost
from codec.h263.encoder.intra_coder import code_intra, may_predict, transform_source
from codec.h263.encoder.loss_costs import LossCosts
from codec.h263.encoder.picture_parameters import MacroblockContext, RdScratch
from codec.model.macroblock import (
    INTRA,
    LEVELS_PER_MACROBLOCK,
    SKIPPED,
    STILL,
    residual_pattern,
    set_motion,
)
from codec.motion.search.context import SearchContext


class ModeDecisionContext(NamedTuple):
    """Holds the inputs of one macroblock's mode decision, and its best candidate so far."""

    search_context: SearchContext
    loss_costs: LossCosts
    rd_scratch: RdScratch
    context: MacroblockContext
    # What each mode costs beyond SSD + λ × bits.
    penalties: Floats
    # The best candidate so far. Its cost and its record are arrays of one element, so that kernels
    # can write to them. Its levels are 6 × 64.
    best_cost: Floats
    best_macroblock: Records
    best_levels: Int16s


@inline
def keep_if_best(mode_decision: ModeDecisionContext, cost: float) -> None:
    """Makes the candidate just coded the best one, if it is the cheapest so far.

    `cost` is its SSD + λ × bits. The mode's penalty and the cost of drift are added here.
    """
    candidate = mode_decision.rd_scratch.macroblocks[mode_decision.context.number]
    cost += mode_decision.penalties[candidate.mode]
    if len(mode_decision.search_context.risks) and cost < np.inf:
        cost += inherited_drift_energy(
            mode_decision.search_context, mode_decision.context, candidate
        )
        if len(mode_decision.loss_costs.drift_means):
            cost += drift_cross_terms(
                mode_decision.search_context,
                mode_decision.loss_costs,
                mode_decision.rd_scratch,
                mode_decision.context,
            )
    if cost < mode_decision.best_cost[0]:
        mode_decision.best_cost[0] = cost
        mode_decision.best_macroblock[0] = candidate
        for start in range(0, LEVELS_PER_MACROBLOCK if residual_pattern(candidate) else 0, 64):
            store(
                mode_decision.best_levels, start, load(mode_decision.rd_scratch.levels, start, 64)
            )


@inline
def cost_to_beat(mode_decision: ModeDecisionContext, mode: int) -> float:
    """Returns the SSD + λ × bits that a candidate in this mode must stay below to be the best."""
    return float(mode_decision.best_cost[0] - mode_decision.penalties[mode])


@subroutine
def try_inter(mode_decision: ModeDecisionContext, mode: int, allow_residual: bool) -> None:
    """Tries `mode` with the vectors that the macroblock's entry already holds."""
    search_context = mode_decision.search_context
    rd_scratch = mode_decision.rd_scratch
    context = mode_decision.context
    rd_scratch.macroblocks[context.number].mode = mode
    cost_limit = cost_to_beat(mode_decision, mode)
    cost = code_inter(
        rd_scratch, context, search_context.reference_list, allow_residual, cost_limit
    )
    keep_if_best(mode_decision, cost)


@inline
def try_skipping(mode_decision: ModeDecisionContext, reference: int) -> None:
    """Tries the skipped mode, which has a zero vector into `reference` and no residual."""
    search_context = mode_decision.search_context
    rd_scratch = mode_decision.rd_scratch
    context = mode_decision.context
    candidate = rd_scratch.macroblocks[context.number]
    set_motion(candidate, Motion(0, 0, reference))
    if rd_scratch.syntax.overlapped:
        try_inter(mode_decision, SKIPPED, False)
    else:
        candidate.mode = SKIPPED
        candidate.pattern = 0
        candidate.qp = context.previous_qp
        cost = skipping_cost(
            rd_scratch, context, search_context.source, search_context.reference_list
        )
        keep_if_best(mode_decision, cost)


@subroutine
def try_intra(mode_decision: ModeDecisionContext) -> None:
    """Tries the intra mode. Under Annex I, it tries each direction that the preset allows."""
    rd_scratch = mode_decision.rd_scratch
    context = mode_decision.context
    spectrum = scratch(LEVELS_PER_MACROBLOCK, np.int16)
    if rd_scratch.split_residual and not rd_scratch.syntax.intra:
        # An intra macroblock is sent in both descriptions, so its bits cost double.
        number, place, window, previous_qp, qp, lagrange, arrival = context
        context = MacroblockContext(number, place, window, previous_qp, qp, 2 * lagrange, arrival)
    transform_source(mode_decision.search_context.source, context, spectrum)
    candidate = rd_scratch.macroblocks[context.number]
    best = mode_decision.best_macroblock[0]
    candidate.mode = INTRA
    set_motion(candidate, STILL)
    directions = rd_scratch.speed_preset.intra_directions if rd_scratch.syntax.advanced_intra else 1
    for direction in range(directions):
        if may_predict(rd_scratch, context, direction):
            candidate.direction = direction
            cost = code_intra(rd_scratch, context, spectrum, cost_to_beat(mode_decision, INTRA))
            keep_if_best(mode_decision, cost)
    if best.mode == INTRA and best.direction != candidate.direction:
        # Later macroblocks predict from the best candidate's coefficients, not the last one's.
        candidate.direction = best.direction
        code_intra(rd_scratch, context, spectrum, np.inf)
