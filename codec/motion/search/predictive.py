"""The encoder's default motion search, which starts from spatial and temporal predictors."""

from typing import Literal

import numpy as np

from codec.base.jit import inline, subroutine
from codec.motion.search.base import Search
from codec.motion.search.context import SSD, SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock
from codec.motion.search.matching import (
    NO_CANDIDATE,
    PLUS,
    SQUARE,
    Candidate,
    best_in_pattern,
    descend,
    is_good_enough,
    search_kernel,
    try_displacement,
    zero_candidate,
)

# A SAD of this much per pixel, or an SSD of its square, suggests a local minimum.
_POOR_COST_PER_PIXEL = 5
# The ring has sixteen points, about four pixels from its centre.
_RING = np.array([(round(4 * np.cos(a)), round(4 * np.sin(a))) for a in np.arange(16) * np.pi / 8])


class Predictive(Search):
    """Starts from the best of the neighbouring blocks' vectors, and descends to a local minimum.

    The neighbours are the block's own position and the eight around it. Their vectors are this
    picture's where they are already searched, and otherwise the previous picture's. In an older
    reference picture, the search also starts from the vector found in the next newer one. If the
    match in the newest is still poor, rings of points out to the end of the range give another
    starting point.
    """

    kind: Literal["predictive"] = "predictive"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, None)


@inline
def _best_start(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    best: Candidate,
) -> Candidate:
    """Returns the cheapest of `best` and the predictors. A fast search skips the diagonals."""
    matches = search_results.matches[target.reference]
    row, column = divmod(target.number, search_context.columns)
    for neighbour_row in range(
        max(row - 1, 0), min(row + 2, matches.size // search_context.columns)
    ):
        for neighbour_column in range(max(column - 1, 0), min(column + 2, search_context.columns)):
            neighbour = matches[neighbour_row * search_context.columns + neighbour_column]
            dx, dy = neighbour.vx >> 1, neighbour.vy >> 1
            diagonal = neighbour_row != row and neighbour_column != column
            if (dx != best.dx or dy != best.dy) and not (
                diagonal and search_context.limits.is_fast
            ):
                best = try_displacement(search_context, search_results, target, best, dx, dy)
    age = target.reference
    if age:
        newer = search_results.matches[age - 1, target.number]
        # This tries the vector as it is, and then extrapolated over one more picture.
        for scale in range(age, age + 2):
            dx, dy = newer.vx * scale // (2 * age), newer.vy * scale // (2 * age)
            best = try_displacement(search_context, search_results, target, best, dx, dy)
    return best


@subroutine
def _search_block(
    search_context: SearchContext, search_results: SearchResults, target: SearchBlock, _: None
) -> Candidate:
    is_fast = search_context.limits.is_fast
    best = zero_candidate(search_context, search_results, target)
    if is_good_enough(search_context, best):
        return best
    best = _best_start(search_context, search_results, target, best)
    best = descend(search_context, search_results, target, best, PLUS if is_fast else SQUARE, 1)
    poor_cost = _POOR_COST_PER_PIXEL * target.side**2
    if search_context.vector_costs.criterion == SSD:
        poor_cost *= _POOR_COST_PER_PIXEL
    if is_fast or target.reference or best.cost < poor_cost:
        return best
    ring_best = NO_CANDIDATE
    for step_size in range(1, search_context.limits.search_range // 4 + 2):
        found = best_in_pattern(
            search_context,
            search_results,
            target,
            Candidate(0, 0, ring_best.cost),
            _RING,
            step_size,
        )
        if found.cost < ring_best.cost:
            ring_best = found
    ring_best = descend(search_context, search_results, target, ring_best, SQUARE, 1)
    return ring_best if ring_best.cost < best.cost else best


_search_picture = search_kernel(_search_block)
