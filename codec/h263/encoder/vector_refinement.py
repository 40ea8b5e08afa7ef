"""Refines the motion search's vectors by coding those nearby and comparing their true costs."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Integers, Records
from codec.base.jit import inline, subroutine, wide
from codec.dsp.prediction import Motion
from codec.dsp.scratch import scratch
from codec.h263.encoder.four_vectors import search_target
from codec.h263.encoder.mode_decision import ModeDecisionContext, try_inter
from codec.model.macroblock import INTER, INTER4V, motion_of, set_block_motion, set_motion
from codec.motion.search.costs import SearchBlock, cost_of, in_reference
from codec.motion.search.matching import SQUARE

_MAX_TRIED = 160


class _TriedVectors(NamedTuple):
    # Two numbers: the lowest motion search cost so far, and how many vectors have been tried.
    lowest_cost_and_count: Integers
    # Those vectors, each packed into one integer.
    vectors: Integers


@inline
def _packed(motion: Motion) -> int:
    return (motion.reference << 16 | motion.vx & 0xFFFF) << 16 | motion.vy & 0xFFFF


@inline
def _neighbour(mode_decision: ModeDecisionContext, centre: Motion, point: int) -> Motion:
    """Returns one of the eight vectors around `centre`, at the search's precision."""
    step_size = 2 - int(mode_decision.search_context.limits.half_pel)
    vx = centre.vx + step_size * SQUARE[point, 0]
    vy = centre.vy + step_size * SQUARE[point, 1]
    return Motion(vx, vy, centre.reference)


@subroutine
def _try_vector(
    mode_decision: ModeDecisionContext, target: SearchBlock, motion: Motion, tried: _TriedVectors
) -> None:
    """Tries one vector, unless it was tried before or its search cost is far above the lowest."""
    lowest_cost = tried.lowest_cost_and_count[0]
    count = tried.lowest_cost_and_count[1]
    for earlier in range(count):
        if tried.vectors[earlier] == _packed(motion):
            return
    cost = cost_of(
        mode_decision.search_context, in_reference(target, motion.reference), motion.vx, motion.vy
    )
    if cost <= mode_decision.rd_scratch.speed_preset.slack * lowest_cost and count < _MAX_TRIED:
        tried.lowest_cost_and_count[0] = min(lowest_cost, cost)
        tried.lowest_cost_and_count[1] = count + 1
        tried.vectors[count] = _packed(motion)
        set_motion(mode_decision.rd_scratch.macroblocks[mode_decision.context.number], motion)
        try_inter(mode_decision, INTER, True)


@subroutine
def refine_one_vector(
    mode_decision: ModeDecisionContext, matches: Records, search_vector: Motion
) -> None:
    """Tries further single vectors, once `search_vector` has been tried.

    In each reference picture it tries the search's match, the predictor and the zero vector. Then
    it tries the vectors around the best. `matches` is (references, macroblocks).
    """
    number = mode_decision.context.number
    best = mode_decision.best_macroblock[0]
    target = search_target(
        mode_decision.search_context,
        mode_decision.rd_scratch.macroblocks,
        mode_decision.context,
        0,
        16,
    )
    tried = _TriedVectors(scratch(2, np.int64), scratch(_MAX_TRIED, np.int64))
    tried.lowest_cost_and_count[0] = matches[search_vector.reference, number].cost
    tried.lowest_cost_and_count[1] = 1
    tried.vectors[0] = _packed(search_vector)
    for reference in range(mode_decision.search_context.reference_list.starts.size):
        match = matches[reference, number]
        xs = (wide(match.vx), target.predicted_x, 0)
        ys = (wide(match.vy), target.predicted_y, 0)
        for candidate in range(3):
            _try_vector(
                mode_decision, target, Motion(xs[candidate], ys[candidate], reference), tried
            )
    previous_centre = Motion(0, 0, -1)
    for _ in range(mode_decision.rd_scratch.speed_preset.refinement_rounds):
        centre = motion_of(best, 0) if best.mode == INTER else search_vector
        for point in range(len(SQUARE) if centre != previous_centre else 0):
            _try_vector(mode_decision, target, _neighbour(mode_decision, centre, point), tried)
        previous_centre = centre


@subroutine
def refine_four_vectors(mode_decision: ModeDecisionContext) -> None:
    """Tries the vectors around each of the best candidate's four vectors in turn."""
    search_context = mode_decision.search_context
    rd_scratch = mode_decision.rd_scratch
    context = mode_decision.context
    # The margin is halved, because there are four times as many vectors and each matters less.
    slack = (1 + rd_scratch.speed_preset.slack) / 2
    for block in range(4):
        rd_scratch.macroblocks[context.number] = mode_decision.best_macroblock[0]
        centre = motion_of(mode_decision.best_macroblock[0], block)
        target = in_reference(
            search_target(search_context, rd_scratch.macroblocks, context, block, 8),
            centre.reference,
        )
        limit = slack * cost_of(search_context, target, centre.vx, centre.vy)
        for point in range(len(SQUARE)):
            near = _neighbour(mode_decision, centre, point)
            if cost_of(search_context, target, near.vx, near.vy) < limit:
                set_block_motion(rd_scratch.macroblocks[context.number], block, near)
                try_inter(mode_decision, INTER4V, True)
