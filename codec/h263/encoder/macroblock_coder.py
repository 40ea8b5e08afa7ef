"""Chooses which modes are tried for a macroblock, and in what order."""

import numpy as np

from codec.base.jit import inline, subroutine, wide
from codec.dsp.differences import absolute_deviation
from codec.dsp.prediction import Motion
from codec.h263.encoder.drift_cost import inherited_drift_energy
from codec.h263.encoder.four_vectors import search_four_vectors
from codec.h263.encoder.inter_coder import clear_block_cache, requantise_for_annex_s
from codec.h263.encoder.mode_decision import (
    ModeDecisionContext,
    cost_to_beat,
    try_inter,
    try_intra,
    try_skipping,
)
from codec.h263.encoder.picture_parameters import PictureParameters
from codec.h263.encoder.vector_refinement import refine_four_vectors, refine_one_vector
from codec.model.macroblock import INTER, INTER4V, INTRA, SKIPPED, STILL, motion_of, set_motion
from codec.resilience.refresh.base import ALWAYS_INTRA, INTRA_IF_TEXTURED

# These are lower bounds on the length of a macroblock in each mode.
_MIN_INTER_BITS = 6
_MIN_INTER4V_BITS = 14
_MIN_INTRA_BITS = 8
# With a `is_fast` preset, a macroblock whose best vector is zero is skipped at once, if skipping
# costs no more than this many times the threshold for an all-zero block.
_EARLY_SKIP_BLOCKS = 3


@inline
def _try_vectors(
    parameters: PictureParameters, mode_decision: ModeDecisionContext, search_vector: Motion
) -> None:
    """Tries the motion search's vector and then four vectors, each with its refinement."""
    search_context = parameters.search_context
    rd_scratch = mode_decision.rd_scratch
    context = mode_decision.context
    matches = parameters.search_results.matches
    set_motion(rd_scratch.macroblocks[context.number], search_vector)
    try_inter(mode_decision, INTER, True)
    if rd_scratch.speed_preset.refinement_rounds:
        refine_one_vector(mode_decision, matches, search_vector)
    four_cannot_win = context.lagrange * _MIN_INTER4V_BITS >= cost_to_beat(mode_decision, INTER4V)
    if four_cannot_win or parameters.four_vector_margin == np.inf:
        return
    one_vector_cost = (
        matches[search_vector.reference, context.number].cost * rd_scratch.speed_preset.slack
    )
    four_vector_cost = search_four_vectors(search_context, matches, rd_scratch.macroblocks, context)
    if four_vector_cost < one_vector_cost - parameters.four_vector_margin:
        try_inter(mode_decision, INTER4V, True)
    if (
        rd_scratch.speed_preset.refinement_rounds
        and mode_decision.best_macroblock[0].mode == INTER4V
    ):
        refine_four_vectors(mode_decision)


@inline
def _try_inter_modes(parameters: PictureParameters, mode_decision: ModeDecisionContext) -> bool:
    """Tries the skipped and inter modes. Returns whether intra also looks worth trying."""
    search_context = parameters.search_context
    context = mode_decision.context
    speed_preset = mode_decision.rd_scratch.speed_preset
    if mode_decision.penalties[SKIPPED] < np.inf:
        for reference in range(search_context.reference_list.starts.size):
            try_skipping(mode_decision, reference)
    search_vector = motion_of(parameters.search_results.chosen[context.number], 0)
    good_enough_cost = context.lagrange * _MIN_INTER_BITS
    if speed_preset.is_fast and search_vector == STILL:
        good_enough_cost = _EARLY_SKIP_BLOCKS * speed_preset.zero_block_threshold * context.qp**2
    if (
        mode_decision.penalties[INTER] == np.inf
        or cost_to_beat(mode_decision, INTER) <= good_enough_cost
    ):
        return False
    _try_vectors(parameters, mode_decision, search_vector)
    place = context.place
    match = parameters.search_results.matches[search_vector.reference, context.number]
    deviation = absolute_deviation(
        search_context.source, place.y * place.width + place.x, place.width
    )
    # A cost by SSD is the larger, so that criterion only has intra tried more often.
    return bool(deviation < speed_preset.intra_margin * match.cost)


@inline
def _start_decision(mode_decision: ModeDecisionContext) -> None:
    """Clears the best candidate and the block cache."""
    mode_decision.best_cost[0] = np.inf
    mode_decision.best_macroblock[0].mode = INTRA
    mode_decision.rd_scratch.macroblocks[mode_decision.context.number].direction = 0
    clear_block_cache(mode_decision.rd_scratch)


@inline
def _finish_decision(mode_decision: ModeDecisionContext) -> None:
    """Stores the best candidate as the macroblock, and adapts its levels to Annex S if in use."""
    search_context = mode_decision.search_context
    rd_scratch = mode_decision.rd_scratch
    context = mode_decision.context
    best = mode_decision.best_macroblock[0]
    rd_scratch.macroblocks[context.number] = best
    has_inter_residual = best.mode != INTRA and best.pattern != 0
    if (
        has_inter_residual
        and rd_scratch.syntax.alternative_inter
        and rd_scratch.speed_preset.trellis
    ):
        requantise_for_annex_s(
            rd_scratch, context, search_context.reference_list, mode_decision.best_levels
        )


@subroutine
def choose_mode(parameters: PictureParameters, mode_decision: ModeDecisionContext) -> None:
    """Finds the macroblock's cheapest mode among those that intra refresh allows.

    It writes the result into the macroblock's entry of `rd_scratch.macroblocks`, and into
    `mode_decision.best_levels` and `mode_decision.best_cost`.
    """
    _start_decision(mode_decision)
    best = mode_decision.best_macroblock[0]
    penalties = mode_decision.penalties
    demand = parameters.demands[mode_decision.context.number]
    is_intra_promising = demand != ALWAYS_INTRA and _try_inter_modes(parameters, mode_decision)
    # Intra is compulsory if no other mode was coded, or if the refresh forbids this residual.
    if best.mode == INTRA or (demand == INTRA_IF_TEXTURED and best.pattern):
        mode_decision.best_cost[0] = np.inf
        penalties[INTRA] = 0.0
        is_intra_promising = True
    # Intra is also tried where the best candidate inherits much drift, because intra inherits none.
    is_intra_promising |= (
        inherited_drift_energy(mode_decision.search_context, mode_decision.context, best)
        > mode_decision.context.lagrange * _MIN_INTRA_BITS
    )
    if penalties[INTRA] < (np.inf if is_intra_promising else penalties[best.mode]):
        try_intra(mode_decision)
    if best.mode == INTER and not (best.pattern or best.vx[0] or best.vy[0]):
        best.mode = SKIPPED
    _finish_decision(mode_decision)


@subroutine
def recode(parameters: PictureParameters, mode_decision: ModeDecisionContext) -> None:
    """Codes the macroblock's residual again, keeping the mode and vectors that it already has.

    It writes its result where `choose_mode` does.
    """
    _start_decision(mode_decision)
    number = mode_decision.context.number
    mode = wide(mode_decision.rd_scratch.macroblocks[number].mode)
    mode_decision.penalties[mode] = 0.0
    if mode == INTRA:
        try_intra(mode_decision)
    else:
        try_inter(mode_decision, mode, parameters.demands[number] != INTRA_IF_TEXTURED)
    _finish_decision(mode_decision)
