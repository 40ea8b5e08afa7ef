"""The two-dimensional logarithmic search algorithm for block matching."""

from typing import Literal

from codec.base.jit import subroutine
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock
from codec.motion.search.matching import (
    PLUS,
    SQUARE,
    Candidate,
    best_in_pattern,
    descend,
    search_kernel,
    zero_candidate,
)


class Logarithmic(Search):
    """2-D logarithmic search: moves a + pattern, and halves it whenever its centre is best.

    Al-Mualla, Canagarajah and Bull 2002, A.2. It ends with a 3×3 grid. The first + has arms of
    max(2, 2^(⌊log₂ range⌋ − 1)). As in that appendix, and unlike in 7.3, reaching the end of the
    range does not halve it.
    """

    kind: Literal["logarithmic"] = "logarithmic"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, None)


@subroutine
def _search_block(
    search_context: SearchContext, search_results: SearchResults, target: SearchBlock, _: None
) -> Candidate:
    best = zero_candidate(search_context, search_results, target)
    step_size = 2
    while 4 * step_size <= search_context.limits.search_range:
        step_size *= 2
    while step_size > 1:
        best = descend(search_context, search_results, target, best, PLUS, step_size)
        step_size = step_size >> 1
    return best_in_pattern(search_context, search_results, target, best, SQUARE, 1)


_search_picture = search_kernel(_search_block)
