"""Candidates for a macroblock, coded in turn."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Records, Words
from codec.base.jit import inline, step
from codec.dsp.prediction import Motion
from codec.dsp.scratch import scratch
from codec.dsp.vectors import load, store
from codec.h263.encoder.brief import Draft, Slot
from codec.h263.encoder.drift_cost import cross_terms, risk_of
from codec.h263.encoder.exposure import Exposure
from codec.h263.encoder.inter_coder import code_inter, skipping_cost
from codec.h263.encoder.intra_coder import code_intra, may_predict, transform_source
from codec.model.macroblock import (
    INTRA,
    LEVELS_PER_MACROBLOCK,
    SKIPPED,
    STILL,
    residual_pattern,
    set_motion,
)
from codec.motion.search.scene import Scene


class Contest(NamedTuple):
    """One macroblock's candidates, of which the cheapest so far leads."""

    scene: Scene
    exposure: Exposure
    draft: Draft
    slot: Slot
    # What each mode costs beyond SSD + λ × bits.
    penalties: Floats
    # The leader. The first two have one element.
    cost: Floats
    macroblock: Records
    levels: Words


@inline
def offer(contest: Contest, cost: float) -> None:
    """Takes the candidate in the draft as leader, if with penalty and drift it is the cheapest."""
    candidate = contest.draft.field[contest.slot.number]
    cost += contest.penalties[candidate.mode]
    if len(contest.scene.risks) and cost < np.inf:
        cost += risk_of(contest.scene, contest.slot, candidate)
        if len(contest.exposure.means):
            cost += cross_terms(contest.scene, contest.exposure, contest.draft, contest.slot)
    if cost < contest.cost[0]:
        contest.cost[0], contest.macroblock[0] = cost, candidate
        for start in range(0, LEVELS_PER_MACROBLOCK if residual_pattern(candidate) else 0, 64):
            store(contest.levels, start, load(contest.draft.levels, start, 64))


@inline
def cost_to_beat(contest: Contest, mode: int) -> float:
    return float(contest.cost[0] - contest.penalties[mode])


@step
def try_inter(contest: Contest, mode: int, textured: bool) -> None:
    """Codes the vectors that the draft holds."""
    scene, draft, slot = contest.scene, contest.draft, contest.slot
    draft.field[slot.number].mode = mode
    ceiling = cost_to_beat(contest, mode)
    offer(contest, code_inter(draft, slot, scene.memory, textured, ceiling))


@inline
def try_skipping(contest: Contest, reference: int) -> None:
    scene, draft, slot = contest.scene, contest.draft, contest.slot
    candidate = draft.field[slot.number]
    set_motion(candidate, Motion(0, 0, reference))
    if draft.syntax.overlapped:
        try_inter(contest, SKIPPED, False)
    else:
        candidate.mode, candidate.pattern, candidate.qp = SKIPPED, 0, slot.previous_qp
        offer(contest, skipping_cost(draft, slot, scene.source, scene.memory))


@step
def try_intra(contest: Contest) -> None:
    draft, slot, spectrum = contest.draft, contest.slot, scratch(LEVELS_PER_MACROBLOCK, np.int16)
    if draft.halved and not draft.syntax.intra:
        # It is sent twice.
        number, place, window, previous_qp, qp, lagrange, arrival = slot
        slot = Slot(number, place, window, previous_qp, qp, 2 * lagrange, arrival)
    transform_source(contest.scene.source, slot, spectrum)
    candidate, leader = draft.field[slot.number], contest.macroblock[0]
    candidate.mode = INTRA
    set_motion(candidate, STILL)
    for direction in range(draft.diligence.directions if draft.syntax.advanced_intra else 1):
        if may_predict(draft, slot, direction):
            candidate.direction = direction
            offer(contest, code_intra(draft, slot, spectrum, cost_to_beat(contest, INTRA)))
    if leader.mode == INTRA and leader.direction != candidate.direction:
        # Later macroblocks predict from the winner's coefficients, not the last candidate's.
        candidate.direction = leader.direction
        code_intra(draft, slot, spectrum, np.inf)
