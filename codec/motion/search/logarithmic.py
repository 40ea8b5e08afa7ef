from typing import Literal

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target
from codec.motion.search.matching import (
    PLUS,
    SQUARE,
    Best,
    from_zero,
    look_around,
    match_each_block,
    walk,
)


class Logarithmic(Search):
    """Moves a + to its best point, halves it when its centre wins, and ends with a 3×3 grid.

    Al-Mualla, Canagarajah and Bull 2002, A.2. The first + has arms of max(2, 2^(⌊log₂ range⌋ − 1)).
    As in that appendix, and unlike in 7.3, reaching the end of the range does not halve it.
    """

    kind: Literal["logarithmic"] = "logarithmic"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results)


@step
def _descend(
    search_context: SearchContext, search_results: SearchResults, target: Target, _: None
) -> Best:
    best, gap = from_zero(search_context, search_results, target), 2
    while 4 * gap <= search_context.limits.reach:
        gap *= 2
    while gap > 1:
        best, gap = walk(search_context, search_results, target, best, PLUS, gap), gap >> 1
    return look_around(search_context, search_results, target, best, SQUARE, 1)


@kernel
def _search(search_context: SearchContext, search_results: SearchResults) -> None:
    match_each_block(_descend, search_context, search_results, None)
