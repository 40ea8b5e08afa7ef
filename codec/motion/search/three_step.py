from typing import Literal

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target
from codec.motion.search.matching import SQUARE, Best, from_zero, look_around, match_each_block


class ThreeStep(Search):
    """Tries a 3×3 grid, moves to its best point, and halves the grid, down to one pixel.

    Al-Mualla, Canagarajah and Bull 2002, A.3. It takes as many steps as the range needs: three
    for ±7, four for ±15.
    """

    kind: Literal["three-step"] = "three-step"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results)


@step
def _descend(
    search_context: SearchContext, search_results: SearchResults, target: Target, _: None
) -> Best:
    best, gap = from_zero(search_context, search_results, target), 1
    while 2 * gap <= search_context.limits.reach:
        gap *= 2
    while gap:
        best, gap = look_around(search_context, search_results, target, best, SQUARE, gap), gap >> 1
    return best


@kernel
def _search(search_context: SearchContext, search_results: SearchResults) -> None:
    match_each_block(_descend, search_context, search_results, None)
