"""Full search on a subsampled motion field: only half of the blocks are searched."""

from typing import Literal

from codec.base.jit import inline, kernel, subroutine
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import UNREACHABLE, SearchBlock
from codec.motion.search.full import ExhaustivePlan, exhaustive_plan, search_exhaustively
from codec.motion.search.matching import (
    NO_CANDIDATE,
    PLUS,
    Candidate,
    match_block,
    try_displacement,
    zero_candidate,
)


class SubsampledField(Search):
    """Runs full search on every second block; the rest take their best neighbour's vector.

    Al-Mualla, Canagarajah and Bull 2002, 7.5. The searched blocks form a checkerboard, so each
    other block has up to four searched neighbours. A block for which no neighbour's vector is
    allowed gets the zero vector.
    """

    kind: Literal["subsampled-field"] = "subsampled-field"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, exhaustive_plan(search_context, "none"))


@inline
def _checkerboard_parity(search_context: SearchContext, number: int) -> int:
    """Returns 0 for a block that is searched, and 1 for one that takes a neighbour's vector."""
    return (number // search_context.columns + number % search_context.columns) & 1


@subroutine
def _search_block(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    plan: ExhaustivePlan,
) -> Candidate:
    if not _checkerboard_parity(search_context, target.number):
        return search_exhaustively(search_context, search_results, target, plan)
    best = NO_CANDIDATE
    matches = search_results.matches[target.reference]
    for point in range(len(PLUS)):
        column = target.number % search_context.columns + PLUS[point, 0]
        neighbour_number = target.number + PLUS[point, 0] + PLUS[point, 1] * search_context.columns
        if 0 <= column < search_context.columns and 0 <= neighbour_number < matches.size:
            neighbour = matches[neighbour_number]
            best = try_displacement(
                search_context, search_results, target, best, neighbour.vx >> 1, neighbour.vy >> 1
            )
    return (
        best if best.cost < UNREACHABLE else zero_candidate(search_context, search_results, target)
    )


@kernel
def _search_picture(
    search_context: SearchContext, search_results: SearchResults, plan: ExhaustivePlan
) -> None:
    """Writes every block's motion vector into `search_results`, the searched blocks first."""
    for parity in range(2):
        for number in range(search_results.chosen.size):
            if _checkerboard_parity(search_context, number) == parity:
                match_block(_search_block, search_context, search_results, plan, number)
