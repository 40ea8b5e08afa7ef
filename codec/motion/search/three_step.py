"""The three-step search algorithm for block matching, extended to any range."""

from typing import Literal

from codec.base.jit import subroutine
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock
from codec.motion.search.matching import (
    SQUARE,
    Candidate,
    best_in_pattern,
    search_kernel,
    zero_candidate,
)


class ThreeStep(Search):
    """Three-step search: tries a 3×3 grid, moves to its best point, and halves the step.

    Al-Mualla, Canagarajah and Bull 2002, A.3. It goes down to a step of one pixel, and so takes as
    many steps as the range needs: three for ±7, four for ±15.
    """

    kind: Literal["three-step"] = "three-step"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, None)


@subroutine
def _search_block(
    search_context: SearchContext, search_results: SearchResults, target: SearchBlock, _: None
) -> Candidate:
    best = zero_candidate(search_context, search_results, target)
    step_size = 1
    while 2 * step_size <= search_context.limits.search_range:
        step_size *= 2
    while step_size:
        best = best_in_pattern(search_context, search_results, target, best, SQUARE, step_size)
        step_size = step_size >> 1
    return best


_search_picture = search_kernel(_search_block)
