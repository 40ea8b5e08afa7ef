"""For estimators that work out a few vectors for each block, and search no further."""

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import kernel
from codec.motion.estimators.base import Field, field_of
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import UNREACHABLE, cost_of
from codec.motion.search.matching import begin_turn, end_turn, refine_to_half_pel


def best_of(
    search_context: SearchContext, search_results: SearchResults, candidates: Integers, refine: bool
) -> Field:
    """`candidates` is indexed [block, candidate, axis], in half pixels.

    One that is not allowed moves to the nearest that is. The best is refined if both `refine`
    and the scene ask for it.
    """
    _choose(
        search_context,
        search_results,
        np.ascontiguousarray(candidates),
        refine and search_context.limits.half_pel,
    )
    return field_of(search_context, search_results)


@kernel
def _choose(
    search_context: SearchContext, search_results: SearchResults, candidates: Integers, refine: bool
) -> None:
    for number in range(len(candidates)):
        target, match = (
            begin_turn(search_context, search_results, number),
            search_results.matches[0, number],
        )
        bounds, x, y, least = target.bounds, 0, 0, UNREACHABLE
        for candidate in candidates[number]:
            vx = min(max(candidate[0], bounds.left), bounds.right)
            vy = min(max(candidate[1], bounds.top), bounds.bottom)
            cost = cost_of(search_context, target, vx, vy)
            if cost < least:
                x, y, least = vx, vy, cost
        search_results.tally[0].positions += candidates.shape[1]
        if refine:
            x, y, least, measured = refine_to_half_pel(search_context, target, x, y, least)
            search_results.tally[0].positions += measured
        match.vx, match.vy, match.cost = x, y, least
        end_turn(search_results, number, 1)
