"""Which candidates are tried for a macroblock, and in what order."""

import numpy as np

from codec.base.jit import inline, step, wide
from codec.dsp.differences import absolute_deviation
from codec.dsp.prediction import Motion
from codec.h263.encoder.drift_cost import risk_of
from codec.h263.encoder.four_vectors import search_four
from codec.h263.encoder.inter_coder import forget_blocks, suit_alternative_code
from codec.h263.encoder.mode_decision import (
    ModeDecisionContext,
    cost_to_beat,
    try_inter,
    try_intra,
    try_skipping,
)
from codec.h263.encoder.picture_parameters import PictureParameters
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
def _try_vectors(
    parameters: PictureParameters, mode_decision: ModeDecisionContext, found: Motion
) -> None:
    search_context, rd_scratch, context, matches = (
        parameters.search_context,
        mode_decision.rd_scratch,
        mode_decision.context,
        parameters.search_results.matches,
    )
    set_motion(rd_scratch.macroblocks[context.number], found)
    try_inter(mode_decision, INTER, True)
    if rd_scratch.speed_preset.rounds:
        polish_one(mode_decision, matches, found)
    hopeless = context.lagrange * _FEWEST_INTER4V_BITS >= cost_to_beat(mode_decision, INTER4V)
    if hopeless or parameters.four_vector_margin == np.inf:
        return
    with_one = matches[found.reference, context.number].cost * rd_scratch.speed_preset.slack
    if (
        search_four(search_context, matches, rd_scratch.macroblocks, context)
        < with_one - parameters.four_vector_margin
    ):
        try_inter(mode_decision, INTER4V, True)
    if rd_scratch.speed_preset.rounds and mode_decision.macroblock[0].mode == INTER4V:
        polish_four(mode_decision)


@inline
def _try_predicting(parameters: PictureParameters, mode_decision: ModeDecisionContext) -> bool:
    """Tries the modes that predict. Returns whether intra, too, looks worth a try."""
    search_context, context, speed_preset = (
        parameters.search_context,
        mode_decision.context,
        mode_decision.rd_scratch.speed_preset,
    )
    for reference in range(
        search_context.reference_list.starts.size
        if mode_decision.penalties[SKIPPED] < np.inf
        else 0
    ):
        try_skipping(mode_decision, reference)
    found = motion_of(parameters.search_results.chosen[context.number], 0)
    enough = context.lagrange * _FEWEST_INTER_BITS
    if speed_preset.hurried and found == STILL:
        enough = _QUIET_BLOCKS * speed_preset.quiet_block * context.qp**2
    if mode_decision.penalties[INTER] == np.inf or cost_to_beat(mode_decision, INTER) <= enough:
        return False
    _try_vectors(parameters, mode_decision, found)
    place, match = context.place, parameters.search_results.matches[found.reference, context.number]
    deviation = absolute_deviation(
        search_context.source, place.y * place.width + place.x, place.width
    )
    return bool(deviation < speed_preset.intra_margin * match.cost)


@inline
def _open(mode_decision: ModeDecisionContext) -> None:
    mode_decision.cost[0], mode_decision.macroblock[0].mode = np.inf, INTRA
    mode_decision.rd_scratch.macroblocks[mode_decision.context.number].direction = 0
    forget_blocks(mode_decision.rd_scratch)


@inline
def _close(mode_decision: ModeDecisionContext) -> None:
    search_context, rd_scratch, context, winner = (
        mode_decision.search_context,
        mode_decision.rd_scratch,
        mode_decision.context,
        mode_decision.macroblock[0],
    )
    rd_scratch.macroblocks[context.number] = winner
    textured = winner.mode != INTRA and winner.pattern != 0
    if textured and rd_scratch.syntax.alternative_inter and rd_scratch.speed_preset.trellis:
        suit_alternative_code(
            rd_scratch, context, search_context.reference_list, mode_decision.levels
        )


@step
def choose_mode(parameters: PictureParameters, mode_decision: ModeDecisionContext) -> None:
    """Fills the draft's field and `contest.levels` with the cheapest that the demand allows."""
    _open(mode_decision)
    leader, penalties = mode_decision.macroblock[0], mode_decision.penalties
    demand = parameters.demands[mode_decision.context.number]
    promising = demand != ALWAYS_INTRA and _try_predicting(parameters, mode_decision)
    if leader.mode == INTRA or (demand == INTRA_IF_TEXTURED and leader.pattern):
        mode_decision.cost[0], penalties[INTRA], promising = np.inf, 0.0, True
    # Intra is tried, too, wherever it would be spared much that the leader is not.
    promising |= (
        risk_of(mode_decision.search_context, mode_decision.context, leader)
        > mode_decision.context.lagrange * _FEWEST_INTRA_BITS
    )
    if penalties[INTRA] < (np.inf if promising else penalties[leader.mode]):
        try_intra(mode_decision)
    if leader.mode == INTER and not (leader.pattern or leader.vx[0] or leader.vy[0]):
        leader.mode = SKIPPED
    _close(mode_decision)


@step
def recode(parameters: PictureParameters, mode_decision: ModeDecisionContext) -> None:
    """Like `choose_mode`, but keeps the mode and the vectors that the field holds."""
    _open(mode_decision)
    number = mode_decision.context.number
    mode = wide(mode_decision.rd_scratch.macroblocks[number].mode)
    mode_decision.penalties[mode] = 0.0
    if mode == INTRA:
        try_intra(mode_decision)
    else:
        try_inter(mode_decision, mode, parameters.demands[number] != INTRA_IF_TEXTURED)
    _close(mode_decision)
