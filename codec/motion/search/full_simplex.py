"""A search over many reference pictures that combines full search and simplex search."""

from typing import Literal

from codec.base.jit import subroutine
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock
from codec.motion.search.full import ExhaustivePlan, exhaustive_plan, search_exhaustively
from codec.motion.search.matching import Candidate, search_kernel
from codec.motion.search.simplex import simplex_search


class FullSimplex(Search):
    """Runs `full` in the newest reference picture, and `simplex` in the others.

    Al-Mualla, Canagarajah and Bull 2002, 8.6.1.
    """

    kind: Literal["full-simplex"] = "full-simplex"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, exhaustive_plan(search_context, "partial"))


@subroutine
def _search_block(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    plan: ExhaustivePlan,
) -> Candidate:
    if target.reference:
        return simplex_search(search_context, search_results, target, None)
    return search_exhaustively(search_context, search_results, target, plan)


_search_picture = search_kernel(_search_block)
