from typing import Literal

import numpy as np

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target
from codec.motion.search.matching import (
    CROSS,
    PLUS,
    Best,
    from_zero,
    look_around,
    match_each_block,
    walk,
)

_DIAMOND = np.concatenate([2 * PLUS, CROSS])


class Diamond(Search):
    """Moves a diamond of nine points until its centre wins, and ends with a small +.

    Al-Mualla, Canagarajah and Bull 2002, A.6.
    """

    kind: Literal["diamond"] = "diamond"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results)


@step
def _descend(
    search_context: SearchContext, search_results: SearchResults, target: Target, _: None
) -> Best:
    best = walk(
        search_context,
        search_results,
        target,
        from_zero(search_context, search_results, target),
        _DIAMOND,
        1,
    )
    return look_around(search_context, search_results, target, best, PLUS, 1)


@kernel
def _search(search_context: SearchContext, search_results: SearchResults) -> None:
    match_each_block(_descend, search_context, search_results, None)
