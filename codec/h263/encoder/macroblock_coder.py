"""Which candidates are tried for a macroblock, and in what order."""

import numpy as np

from codec.base.jit import inline, step, wide
from codec.dsp.differences import absolute_deviation
from codec.dsp.prediction import Motion
from codec.h263.encoder.brief import Brief
from codec.h263.encoder.contest import Contest, cost_to_beat, try_inter, try_intra, try_skipping
from codec.h263.encoder.drift_cost import risk_of
from codec.h263.encoder.four_vectors import search_four
from codec.h263.encoder.inter_coder import forget_blocks, suit_alternative_code
from codec.h263.encoder.polishing import polish_four, polish_one
from codec.model.macroblock import INTER, INTER4V, INTRA, SKIPPED, STILL, motion_of, set_motion
from codec.resilience.refresh.base import ALWAYS_INTRA, INTRA_IF_TEXTURED

# No inter macroblock with one vector, or with four, is shorter.
_FEWEST_INTER_BITS = 6
_FEWEST_INTER4V_BITS = 14
# No intra macroblock is.
_FEWEST_INTRA_BITS = 8
# In a hurry, a still macroblock is skipped outright if its error is that of so many quiet blocks.
_QUIET_BLOCKS = 3


@inline
def _try_vectors(brief: Brief, contest: Contest, found: Motion) -> None:
    scene, draft, slot, matches = brief.scene, contest.draft, contest.slot, brief.findings.matches
    set_motion(draft.field[slot.number], found)
    try_inter(contest, INTER, True)
    if draft.diligence.rounds:
        polish_one(contest, matches, found)
    hopeless = slot.lagrange * _FEWEST_INTER4V_BITS >= cost_to_beat(contest, INTER4V)
    if hopeless or brief.four_vector_margin == np.inf:
        return
    with_one = matches[found.reference, slot.number].cost * draft.diligence.slack
    if search_four(scene, matches, draft.field, slot) < with_one - brief.four_vector_margin:
        try_inter(contest, INTER4V, True)
    if draft.diligence.rounds and contest.macroblock[0].mode == INTER4V:
        polish_four(contest)


@inline
def _try_predicting(brief: Brief, contest: Contest) -> bool:
    """Tries the modes that predict. Returns whether intra, too, looks worth a try."""
    scene, slot, diligence = brief.scene, contest.slot, contest.draft.diligence
    for reference in range(scene.memory.starts.size if contest.penalties[SKIPPED] < np.inf else 0):
        try_skipping(contest, reference)
    found = motion_of(brief.findings.chosen[slot.number], 0)
    enough = slot.lagrange * _FEWEST_INTER_BITS
    if diligence.hurried and found == STILL:
        enough = _QUIET_BLOCKS * diligence.quiet_block * slot.qp**2
    if contest.penalties[INTER] == np.inf or cost_to_beat(contest, INTER) <= enough:
        return False
    _try_vectors(brief, contest, found)
    place, match = slot.place, brief.findings.matches[found.reference, slot.number]
    deviation = absolute_deviation(scene.source, place.y * place.width + place.x, place.width)
    return bool(deviation < diligence.intra_margin * match.cost)


@inline
def _open(contest: Contest) -> None:
    contest.cost[0], contest.macroblock[0].mode = np.inf, INTRA
    contest.draft.field[contest.slot.number].direction = 0
    forget_blocks(contest.draft)


@inline
def _close(contest: Contest) -> None:
    scene, draft, slot, winner = contest.scene, contest.draft, contest.slot, contest.macroblock[0]
    draft.field[slot.number] = winner
    textured = winner.mode != INTRA and winner.pattern != 0
    if textured and draft.syntax.alternative_inter and draft.diligence.trellis:
        suit_alternative_code(draft, slot, scene.memory, contest.levels)


@step
def choose_mode(brief: Brief, contest: Contest) -> None:
    """Fills the draft's field and `contest.levels` with the cheapest that the demand allows."""
    _open(contest)
    leader, penalties = contest.macroblock[0], contest.penalties
    demand = brief.demands[contest.slot.number]
    promising = demand != ALWAYS_INTRA and _try_predicting(brief, contest)
    if leader.mode == INTRA or (demand == INTRA_IF_TEXTURED and leader.pattern):
        contest.cost[0], penalties[INTRA], promising = np.inf, 0.0, True
    # Intra is tried, too, wherever it would be spared much that the leader is not.
    promising |= (
        risk_of(contest.scene, contest.slot, leader) > contest.slot.lagrange * _FEWEST_INTRA_BITS
    )
    if penalties[INTRA] < (np.inf if promising else penalties[leader.mode]):
        try_intra(contest)
    if leader.mode == INTER and not (leader.pattern or leader.vx[0] or leader.vy[0]):
        leader.mode = SKIPPED
    _close(contest)


@step
def recode(brief: Brief, contest: Contest) -> None:
    """Like `choose_mode`, but keeps the mode and the vectors that the field holds."""
    _open(contest)
    number = contest.slot.number
    mode = wide(contest.draft.field[number].mode)
    contest.penalties[mode] = 0.0
    if mode == INTRA:
        try_intra(contest)
    else:
        try_inter(contest, mode, brief.demands[number] != INTRA_IF_TEXTURED)
    _close(contest)
