"""Codes a macroblock in each way that it may take, and keeps the cheapest."""

from typing import NamedTuple

import numpy as np

from codec.arrays import Floats, Records, Words
from codec.encoder.brief import Brief, Draft, Slot
from codec.encoder.four_vectors import search_four, target_in
from codec.encoder.inter_coder import code_inter, forget_blocks, suit_alternative_code
from codec.encoder.intra_coder import code_intra, may_predict, transform_source
from codec.h263.macroblock import (
    INTER,
    INTER4V,
    INTRA,
    LEVELS_PER_MACROBLOCK,
    SKIPPED,
    STILL,
    motion_of,
    set_block_motion,
    set_motion,
)
from codec.jit import inline, step, wide
from codec.pixels.differences import absolute_deviation
from codec.pixels.prediction import Motion
from codec.pixels.scratch import scratch
from codec.pixels.vectors import load, store
from codec.refresh.base import ALWAYS_INTRA, INTRA_IF_TEXTURED
from codec.search.costs import UNREACHABLE, cost_of, in_reference
from codec.search.matching import SQUARE
from codec.search.scene import Scene

# No inter macroblock with one vector, or with four, is shorter.
_FEWEST_INTER_BITS = 6
_FEWEST_INTER4V_BITS = 14
_MOST_TRIED = 160


class Leader(NamedTuple):
    """The cheapest candidate so far. The first two arrays have one element."""

    cost: Floats
    macroblock: Records
    levels: Words


@inline
def _offer(leader: Leader, draft: Draft, number: int, cost: float) -> None:
    if cost < leader.cost[0]:
        leader.cost[0], leader.macroblock[0] = cost, draft.field[number]
        for start in range(0, LEVELS_PER_MACROBLOCK, 64):
            store(leader.levels, start, load(draft.levels, start, 64))


@inline
def _try_inter(
    scene: Scene, draft: Draft, slot: Slot, leader: Leader, mode: int, penalty: float
) -> None:
    """Codes the vectors that the field holds."""
    draft.field[slot.number].mode = mode
    cost = code_inter(draft, slot, scene.source, scene.memory, True, leader.cost[0] - penalty)
    _offer(leader, draft, slot.number, cost + penalty)


@inline
def _packed(motion: Motion) -> int:
    return (motion.reference << 16 | motion.vx & 0xFFFF) << 16 | motion.vy & 0xFFFF


@step
def _try_one_vector(
    scene: Scene, draft: Draft, slot: Slot, leader: Leader, matches: Records, penalty: float
) -> int:
    """The search's vectors, the cheapest to send, then those around the leader's.

    Returns the least cost by the search's measure.
    """
    target, diligence = target_in(scene, draft.field, slot, 0, 16), draft.diligence
    references, gap = scene.memory.starts.size, 2 - int(scene.limits.half_pel)
    found = motion_of(draft.field[slot.number], 0)
    tried, count, least = scratch(_MOST_TRIED, np.int64), 0, UNREACHABLE
    centre = found
    for round_ in range(diligence.rounds + 1):
        starts = 1 + (3 * references if diligence.rounds else 0)
        for point in range(len(SQUARE) if round_ else starts):
            if round_:
                vx, vy = centre.vx + gap * SQUARE[point, 0], centre.vy + gap * SQUARE[point, 1]
                motion = Motion(vx, vy, centre.reference)
            elif point == 0:
                motion = found
            else:
                reference, kind = divmod(point - 1, 3)
                match = matches[reference, slot.number]
                xs = wide(match.vx), target.predicted_x, 0
                ys = wide(match.vy), target.predicted_y, 0
                motion = Motion(xs[kind], ys[kind], reference)
            fresh = count < _MOST_TRIED
            for earlier in range(count):
                fresh &= tried[earlier] != _packed(motion)
            if not fresh:
                continue
            cost = cost_of(scene, in_reference(target, motion.reference), motion.vx, motion.vy)
            if count == 0 or cost < diligence.slack * least:
                tried[count], count, least = _packed(motion), count + 1, min(least, cost)
                set_motion(draft.field[slot.number], motion)
                _try_inter(scene, draft, slot, leader, INTER, penalty)
        best = motion_of(leader.macroblock[0], 0) if leader.macroblock[0].mode == INTER else found
        if round_ and best == centre:
            break
        centre = best
    return least


@step
def _polish_four(scene: Scene, draft: Draft, slot: Slot, leader: Leader, penalty: float) -> None:
    """Tries the vectors around each of the leader's four in turn."""
    gap = 2 - int(scene.limits.half_pel)
    for block in range(4):
        draft.field[slot.number] = leader.macroblock[0]
        centre = motion_of(leader.macroblock[0], block)
        target = in_reference(target_in(scene, draft.field, slot, block, 8), centre.reference)
        limit = draft.diligence.slack * cost_of(scene, target, centre.vx, centre.vy)
        for point in range(len(SQUARE)):
            vx, vy = centre.vx + gap * SQUARE[point, 0], centre.vy + gap * SQUARE[point, 1]
            if cost_of(scene, target, vx, vy) < limit:
                set_block_motion(draft.field[slot.number], block, Motion(vx, vy, centre.reference))
                _try_inter(scene, draft, slot, leader, INTER4V, penalty)


@step
def _try_intra(scene: Scene, draft: Draft, slot: Slot, leader: Leader, penalty: float) -> None:
    macroblock, spectrum = draft.field[slot.number], scratch(LEVELS_PER_MACROBLOCK, np.int16)
    transform_source(scene.source, slot, spectrum)
    macroblock.mode = INTRA
    set_motion(macroblock, STILL)
    directions = draft.diligence.directions if draft.syntax.advanced_intra else 1
    for direction in range(directions):
        if may_predict(draft, slot, direction):
            macroblock.direction = direction
            cost = code_intra(draft, slot, spectrum, leader.cost[0] - penalty)
            _offer(leader, draft, slot.number, cost + penalty)
    macroblock.direction = leader.macroblock[0].direction
    if leader.macroblock[0].mode == INTRA and directions > 1:
        # Later macroblocks predict from the winner's coefficients, not the last candidate's.
        code_intra(draft, slot, spectrum, np.inf)


@inline
def _try_all_inter(brief: Brief, draft: Draft, slot: Slot, leader: Leader) -> int:
    """Returns the least cost by the search's measure."""
    scene, number, matches = brief.scene, slot.number, brief.findings.matches
    macroblock, penalties = draft.field[number], brief.penalties[number]
    for reference in range(scene.memory.starts.size if penalties[SKIPPED] < np.inf else 0):
        set_motion(macroblock, Motion(0, 0, reference))
        _try_inter(scene, draft, slot, leader, SKIPPED, penalties[SKIPPED])
    if slot.lagrange * _FEWEST_INTER_BITS + penalties[INTER] >= leader.cost[0]:
        return 0
    set_motion(macroblock, motion_of(brief.findings.chosen[number], 0))
    least = _try_one_vector(scene, draft, slot, leader, matches, penalties[INTER])
    hopeless = slot.lagrange * _FEWEST_INTER4V_BITS + penalties[INTER4V] >= leader.cost[0]
    if hopeless or brief.four_vector_margin == np.inf:
        return least
    allowed = least * max(draft.diligence.slack, 1.0) - brief.four_vector_margin
    if search_four(scene, matches, draft.field, slot) < allowed:
        _try_inter(scene, draft, slot, leader, INTER4V, penalties[INTER4V])
    if draft.diligence.rounds and leader.macroblock[0].mode == INTER4V:
        _polish_four(scene, draft, slot, leader, penalties[INTER4V])
    return least


@step
def _adopt(scene: Scene, draft: Draft, slot: Slot, leader: Leader) -> None:
    draft.field[slot.number] = leader.macroblock[0]
    textured = leader.macroblock[0].mode != INTRA and leader.macroblock[0].pattern != 0
    if textured and draft.syntax.alternative_inter and draft.diligence.trellis:
        suit_alternative_code(draft, slot, scene.source, scene.memory, leader.levels)


@step
def choose_mode(brief: Brief, draft: Draft, slot: Slot, leader: Leader) -> None:
    """Fills the field and `leader.levels` with the cheapest coding that the demand allows."""
    scene, number, place = brief.scene, slot.number, slot.place
    demand, penalty = brief.demands[number], brief.penalties[number, INTRA]
    leader.cost[0], leader.macroblock[0].mode = np.inf, INTRA
    draft.field[number].direction = 0
    forget_blocks(draft)
    least = 0 if demand == ALWAYS_INTRA else _try_all_inter(brief, draft, slot, leader)
    best = leader.macroblock[0]
    if best.mode == INTRA or (demand == INTRA_IF_TEXTURED and best.pattern):
        leader.cost[0], penalty, least = np.inf, 0.0, UNREACHABLE
    deviation = absolute_deviation(scene.source, place.y * place.width + place.x, place.width)
    # An intra macroblock that costs less than the others to lose is always worth a try.
    favoured = leader.cost[0] == np.inf or penalty < brief.penalties[number, best.mode]
    if favoured or (penalty < np.inf and deviation < draft.diligence.intra_margin * least):
        _try_intra(scene, draft, slot, leader, penalty)
    if best.mode == INTER and not (best.pattern or best.vx[0] or best.vy[0]):
        best.mode = SKIPPED
    _adopt(scene, draft, slot, leader)


@step
def recode(brief: Brief, draft: Draft, slot: Slot, leader: Leader) -> None:
    """Like `choose_mode`, but keeps the vectors that the field holds, or its being intra."""
    scene, macroblock = brief.scene, draft.field[slot.number]
    leader.cost[0] = np.inf
    forget_blocks(draft)
    if macroblock.mode == INTRA:
        _try_intra(scene, draft, slot, leader, 0.0)
    else:
        textured = brief.demands[slot.number] != INTRA_IF_TEXTURED
        cost = code_inter(draft, slot, scene.source, scene.memory, textured, np.inf)
        _offer(leader, draft, slot.number, cost)
    _adopt(scene, draft, slot, leader)
