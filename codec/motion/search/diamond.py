"""The diamond search algorithm for block matching."""

from typing import Literal

import numpy as np

from codec.base.jit import subroutine
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock
from codec.motion.search.matching import (
    CROSS,
    PLUS,
    Candidate,
    best_in_pattern,
    descend,
    search_kernel,
    zero_candidate,
)

_DIAMOND = np.concatenate([2 * PLUS, CROSS])


class Diamond(Search):
    """Diamond search: moves a nine-point diamond until its centre is best, then tries a small +.

    Al-Mualla, Canagarajah and Bull 2002, A.6.
    """

    kind: Literal["diamond"] = "diamond"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, None)


@subroutine
def _search_block(
    search_context: SearchContext, search_results: SearchResults, target: SearchBlock, _: None
) -> Candidate:
    best = zero_candidate(search_context, search_results, target)
    best = descend(search_context, search_results, target, best, _DIAMOND, 1)
    return best_in_pattern(search_context, search_results, target, best, PLUS, 1)


_search_picture = search_kernel(_search_block)
