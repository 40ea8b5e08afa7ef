from typing import Literal

import numpy as np

from codec.base.jit import inline, kernel, step
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target
from codec.motion.search.matching import (
    NOTHING,
    PLUS,
    SQUARE,
    Best,
    consider,
    from_zero,
    is_good_enough,
    look_around,
    match_each_block,
    walk,
)

# A cost of this much a pixel suggests a local minimum.
_POOR_MATCH = 5
# Sixteen points around the centre, at a distance of about four.
_RING = np.array([(round(4 * np.cos(a)), round(4 * np.sin(a))) for a in np.arange(16) * np.pi / 8])


class Predictive(Search):
    """Starts from the best of the neighbours' vectors, and walks downhill.

    The neighbours are the block's own place and the eight around it: this picture's where they
    are already matched, otherwise the previous picture's. An older reference also starts from the
    vector in the next newer one. If the match in the newest is still poor, rings of points out to
    the end of the range offer another start.
    """

    kind: Literal["predictive"] = "predictive"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results)


@inline
def _best_start(
    search_context: SearchContext, search_results: SearchResults, target: Target, best: Best
) -> Best:
    matches = search_results.matches[target.reference]
    row, column = divmod(target.number, search_context.columns)
    for near_row in range(max(row - 1, 0), min(row + 2, matches.size // search_context.columns)):
        for near_column in range(max(column - 1, 0), min(column + 2, search_context.columns)):
            near = matches[near_row * search_context.columns + near_column]
            dx, dy = near.vx >> 1, near.vy >> 1
            diagonal = near_row != row and near_column != column
            if (dx != best.dx or dy != best.dy) and not (
                diagonal and search_context.limits.hurried
            ):
                best = consider(search_context, search_results, target, best, dx, dy)
    age = target.reference
    if age:
        newer = search_results.matches[age - 1, target.number]
        for span in range(age, age + 2):
            dx, dy = newer.vx * span // (2 * age), newer.vy * span // (2 * age)
            best = consider(search_context, search_results, target, best, dx, dy)
    return best


@step
def _follow_neighbours(
    search_context: SearchContext, search_results: SearchResults, target: Target, _: None
) -> Best:
    hurried, best = search_context.limits.hurried, from_zero(search_context, search_results, target)
    if is_good_enough(search_context, best):
        return best
    best = _best_start(search_context, search_results, target, best)
    best = walk(search_context, search_results, target, best, PLUS if hurried else SQUARE, 1)
    if hurried or target.reference or best.cost < _POOR_MATCH * target.side**2:
        return best
    far = NOTHING
    for gap in range(1, search_context.limits.reach // 4 + 2):
        found = look_around(
            search_context, search_results, target, Best(0, 0, far.cost), _RING, gap
        )
        if found.cost < far.cost:
            far = found
    far = walk(search_context, search_results, target, far, SQUARE, 1)
    return far if far.cost < best.cost else best


@kernel
def _search(search_context: SearchContext, search_results: SearchResults) -> None:
    match_each_block(_follow_neighbours, search_context, search_results, None)
