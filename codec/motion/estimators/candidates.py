"""Chooses each block's motion vector from a few candidates that an estimator has computed."""

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import kernel
from codec.motion.estimators.base import MotionField, chosen_field
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import UNREACHABLE, cost_of
from codec.motion.search.matching import begin_block, choose_reference, refine_to_half_pel


def choose_best_candidates(
    search_context: SearchContext, search_results: SearchResults, candidates: Integers, refine: bool
) -> MotionField:
    """Returns the motion field of each block's cheapest candidate, in the newest reference.

    `candidates` is (blocks, candidates, 2), x then y, in half pixels. A candidate that is not
    allowed moves to the nearest vector that is. The best is refined to half-pel accuracy if both
    `refine` and the search's limits ask for it.
    """
    _choose(
        search_context,
        search_results,
        np.ascontiguousarray(candidates),
        refine and search_context.limits.half_pel,
    )
    return chosen_field(search_context, search_results)


@kernel
def _choose(
    search_context: SearchContext, search_results: SearchResults, candidates: Integers, refine: bool
) -> None:
    """Writes each block's cheapest candidate into `search_results`.

    `candidates` is (blocks, candidates, 2), x then y, in half pixels.
    """
    for number in range(len(candidates)):
        target = begin_block(search_context, search_results, number)
        match = search_results.matches[0, number]
        bounds = target.bounds
        x, y = 0, 0
        best_cost = UNREACHABLE
        for candidate in candidates[number]:
            vx = min(max(candidate[0], bounds.left), bounds.right)
            vy = min(max(candidate[1], bounds.top), bounds.bottom)
            cost = cost_of(search_context, target, vx, vy)
            if cost < best_cost:
                x, y = vx, vy
                best_cost = cost
        search_results.counters[0].positions += candidates.shape[1]
        if refine:
            x, y, best_cost, measured = refine_to_half_pel(search_context, target, x, y, best_cost)
            search_results.counters[0].positions += measured
        match.vx, match.vy = x, y
        match.cost = best_cost
        choose_reference(search_results, number, 1)
