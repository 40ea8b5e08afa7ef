"""Candidates for a macroblock, coded in turn."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Records, Words
from codec.base.jit import inline, step
from codec.dsp.prediction import Motion
from codec.dsp.scratch import scratch
from codec.dsp.vectors import load, store
from codec.h263.encoder.drift_cost import cross_terms, risk_of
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
    """One macroblock's candidates, of which the cheapest so far leads."""

    search_context: SearchContext
    loss_costs: LossCosts
    rd_scratch: RdScratch
    context: MacroblockContext
    # What each mode costs beyond SSD + λ × bits.
    penalties: Floats
    # The leader. The first two have one element.
    cost: Floats
    macroblock: Records
    levels: Words


@inline
def offer(mode_decision: ModeDecisionContext, cost: float) -> None:
    """Takes the candidate in the draft as leader, if with penalty and drift it is the cheapest."""
    candidate = mode_decision.rd_scratch.macroblocks[mode_decision.context.number]
    cost += mode_decision.penalties[candidate.mode]
    if len(mode_decision.search_context.risks) and cost < np.inf:
        cost += risk_of(mode_decision.search_context, mode_decision.context, candidate)
        if len(mode_decision.loss_costs.means):
            cost += cross_terms(
                mode_decision.search_context,
                mode_decision.loss_costs,
                mode_decision.rd_scratch,
                mode_decision.context,
            )
    if cost < mode_decision.cost[0]:
        mode_decision.cost[0], mode_decision.macroblock[0] = cost, candidate
        for start in range(0, LEVELS_PER_MACROBLOCK if residual_pattern(candidate) else 0, 64):
            store(mode_decision.levels, start, load(mode_decision.rd_scratch.levels, start, 64))


@inline
def cost_to_beat(mode_decision: ModeDecisionContext, mode: int) -> float:
    return float(mode_decision.cost[0] - mode_decision.penalties[mode])


@step
def try_inter(mode_decision: ModeDecisionContext, mode: int, textured: bool) -> None:
    """Codes the vectors that the draft holds."""
    search_context, rd_scratch, context = (
        mode_decision.search_context,
        mode_decision.rd_scratch,
        mode_decision.context,
    )
    rd_scratch.macroblocks[context.number].mode = mode
    ceiling = cost_to_beat(mode_decision, mode)
    offer(
        mode_decision,
        code_inter(rd_scratch, context, search_context.reference_list, textured, ceiling),
    )


@inline
def try_skipping(mode_decision: ModeDecisionContext, reference: int) -> None:
    search_context, rd_scratch, context = (
        mode_decision.search_context,
        mode_decision.rd_scratch,
        mode_decision.context,
    )
    candidate = rd_scratch.macroblocks[context.number]
    set_motion(candidate, Motion(0, 0, reference))
    if rd_scratch.syntax.overlapped:
        try_inter(mode_decision, SKIPPED, False)
    else:
        candidate.mode, candidate.pattern, candidate.qp = SKIPPED, 0, context.previous_qp
        offer(
            mode_decision,
            skipping_cost(
                rd_scratch, context, search_context.source, search_context.reference_list
            ),
        )


@step
def try_intra(mode_decision: ModeDecisionContext) -> None:
    rd_scratch, context, spectrum = (
        mode_decision.rd_scratch,
        mode_decision.context,
        scratch(LEVELS_PER_MACROBLOCK, np.int16),
    )
    if rd_scratch.split_residual and not rd_scratch.syntax.intra:
        # It is sent twice.
        number, place, window, previous_qp, qp, lagrange, arrival = context
        context = MacroblockContext(number, place, window, previous_qp, qp, 2 * lagrange, arrival)
    transform_source(mode_decision.search_context.source, context, spectrum)
    candidate, leader = rd_scratch.macroblocks[context.number], mode_decision.macroblock[0]
    candidate.mode = INTRA
    set_motion(candidate, STILL)
    for direction in range(
        rd_scratch.speed_preset.directions if rd_scratch.syntax.advanced_intra else 1
    ):
        if may_predict(rd_scratch, context, direction):
            candidate.direction = direction
            offer(
                mode_decision,
                code_intra(rd_scratch, context, spectrum, cost_to_beat(mode_decision, INTRA)),
            )
    if leader.mode == INTRA and leader.direction != candidate.direction:
        # Later macroblocks predict from the winner's coefficients, not the last candidate's.
        candidate.direction = leader.direction
        code_intra(rd_scratch, context, spectrum, np.inf)
