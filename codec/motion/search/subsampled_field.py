from typing import Literal

from codec.base.jit import inline, kernel, step
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import UNREACHABLE, Target
from codec.motion.search.full import Plan, exhaustive_plan, try_all
from codec.motion.search.matching import NOTHING, PLUS, Best, consider, from_zero, match_block


class SubsampledField(Search):
    """Searches every second block in full; the rest take the best of their four neighbours'.

    Al-Mualla, Canagarajah and Bull 2002, 7.5. The searched blocks lie as a chessboard's white
    squares do. A block to which no neighbour's vector is allowed stays still.
    """

    kind: Literal["subsampled-field"] = "subsampled-field"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results, exhaustive_plan(search_context, "none"))


@inline
def _colour(search_context: SearchContext, number: int) -> int:
    return (number // search_context.columns + number % search_context.columns) & 1


@step
def _search_or_borrow(
    search_context: SearchContext, search_results: SearchResults, target: Target, plan: Plan
) -> Best:
    if not _colour(search_context, target.number):
        return try_all(search_context, search_results, target, plan)
    best, matches = NOTHING, search_results.matches[target.reference]
    for point in range(len(PLUS)):
        column = target.number % search_context.columns + PLUS[point, 0]
        other = target.number + PLUS[point, 0] + PLUS[point, 1] * search_context.columns
        if 0 <= column < search_context.columns and 0 <= other < matches.size:
            near = matches[other]
            best = consider(
                search_context, search_results, target, best, near.vx >> 1, near.vy >> 1
            )
    return best if best.cost < UNREACHABLE else from_zero(search_context, search_results, target)


@kernel
def _search(search_context: SearchContext, search_results: SearchResults, plan: Plan) -> None:
    for colour in range(2):
        for number in range(search_results.chosen.size):
            if _colour(search_context, number) == colour:
                match_block(_search_or_borrow, search_context, search_results, plan, number)
