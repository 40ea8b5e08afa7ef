from typing import Literal

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target
from codec.motion.search.full import Plan, exhaustive_plan, try_all
from codec.motion.search.matching import Best, match_each_block
from codec.motion.search.simplex import roll_triangle


class FullSimplex(Search):
    """`full` in the newest reference, and `simplex` in the others.

    Al-Mualla, Canagarajah and Bull 2002, 8.6.1.
    """

    kind: Literal["full-simplex"] = "full-simplex"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results, exhaustive_plan(search_context, "partial"))


@step
def _by_age(
    search_context: SearchContext, search_results: SearchResults, target: Target, plan: Plan
) -> Best:
    if target.reference:
        return roll_triangle(search_context, search_results, target, None)
    return try_all(search_context, search_results, target, plan)


@kernel
def _search(search_context: SearchContext, search_results: SearchResults, plan: Plan) -> None:
    match_each_block(_by_age, search_context, search_results, plan)
