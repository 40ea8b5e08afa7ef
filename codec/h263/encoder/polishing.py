"""Vectors near the search's, judged by what they really cost to code."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Integers, Records
from codec.base.jit import inline, step, wide
from codec.dsp.prediction import Motion
from codec.dsp.scratch import scratch
from codec.h263.encoder.four_vectors import target_in
from codec.h263.encoder.mode_decision import ModeDecisionContext, try_inter
from codec.model.macroblock import INTER, INTER4V, motion_of, set_block_motion, set_motion
from codec.motion.search.costs import Target, cost_of, in_reference
from codec.motion.search.matching import SQUARE

_MOST_TRIED = 160


class _Tried(NamedTuple):
    # The least cost so far by the search's measure, and how many vectors were tried.
    least_and_count: Integers
    vectors: Integers


@inline
def _packed(motion: Motion) -> int:
    return (motion.reference << 16 | motion.vx & 0xFFFF) << 16 | motion.vy & 0xFFFF


@inline
def _near(mode_decision: ModeDecisionContext, centre: Motion, point: int) -> Motion:
    gap = 2 - int(mode_decision.search_context.limits.half_pel)
    vx, vy = centre.vx + gap * SQUARE[point, 0], centre.vy + gap * SQUARE[point, 1]
    return Motion(vx, vy, centre.reference)


@step
def _try_vector(
    mode_decision: ModeDecisionContext, target: Target, motion: Motion, tried: _Tried
) -> None:
    """Unless it was tried already, or the search rates it far below the best."""
    least, count = tried.least_and_count[0], tried.least_and_count[1]
    for earlier in range(count):
        if tried.vectors[earlier] == _packed(motion):
            return
    cost = cost_of(
        mode_decision.search_context, in_reference(target, motion.reference), motion.vx, motion.vy
    )
    if cost <= mode_decision.rd_scratch.speed_preset.slack * least and count < _MOST_TRIED:
        tried.least_and_count[0], tried.least_and_count[1] = min(least, cost), count + 1
        tried.vectors[count] = _packed(motion)
        set_motion(mode_decision.rd_scratch.macroblocks[mode_decision.context.number], motion)
        try_inter(mode_decision, INTER, True)


@step
def polish_one(mode_decision: ModeDecisionContext, matches: Records, found: Motion) -> None:
    """After `found`: each reference's match and cheapest vectors, then those around the leader."""
    number, leader = mode_decision.context.number, mode_decision.macroblock[0]
    target = target_in(
        mode_decision.search_context,
        mode_decision.rd_scratch.macroblocks,
        mode_decision.context,
        0,
        16,
    )
    tried = _Tried(scratch(2, np.int64), scratch(_MOST_TRIED, np.int64))
    tried.least_and_count[0], tried.least_and_count[1] = matches[found.reference, number].cost, 1
    tried.vectors[0] = _packed(found)
    for reference in range(mode_decision.search_context.reference_list.starts.size):
        match = matches[reference, number]
        xs, ys = (wide(match.vx), target.predicted_x, 0), (wide(match.vy), target.predicted_y, 0)
        for start in range(3):
            _try_vector(mode_decision, target, Motion(xs[start], ys[start], reference), tried)
    before = Motion(0, 0, -1)
    for _ in range(mode_decision.rd_scratch.speed_preset.rounds):
        centre = motion_of(leader, 0) if leader.mode == INTER else found
        for point in range(len(SQUARE) if centre != before else 0):
            _try_vector(mode_decision, target, _near(mode_decision, centre, point), tried)
        before = centre


@step
def polish_four(mode_decision: ModeDecisionContext) -> None:
    """Tries the vectors around each of the leader's four in turn."""
    search_context, rd_scratch, context = (
        mode_decision.search_context,
        mode_decision.rd_scratch,
        mode_decision.context,
    )
    # There are four times as many, and each matters less.
    slack = (1 + rd_scratch.speed_preset.slack) / 2
    for block in range(4):
        rd_scratch.macroblocks[context.number] = mode_decision.macroblock[0]
        centre = motion_of(mode_decision.macroblock[0], block)
        target = in_reference(
            target_in(search_context, rd_scratch.macroblocks, context, block, 8), centre.reference
        )
        limit = slack * cost_of(search_context, target, centre.vx, centre.vy)
        for point in range(len(SQUARE)):
            near = _near(mode_decision, centre, point)
            if cost_of(search_context, target, near.vx, near.vy) < limit:
                set_block_motion(rd_scratch.macroblocks[context.number], block, near)
                try_inter(mode_decision, INTER4V, True)
