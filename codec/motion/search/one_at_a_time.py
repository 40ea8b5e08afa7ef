"""The one-at-a-time search algorithm for block matching."""

from typing import Literal

import numpy as np

from codec.base.jit import subroutine
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock
from codec.motion.search.matching import Candidate, descend, search_kernel, zero_candidate

_ALONG_ROW = np.array([(-1, 0), (1, 0)])
_ALONG_COLUMN = np.array([(0, -1), (0, 1)])


class OneAtATime(Search):
    """One-at-a-time search: steps horizontally while the cost falls, and then vertically.

    Al-Mualla, Canagarajah and Bull 2002, A.4.
    """

    kind: Literal["one-at-a-time"] = "one-at-a-time"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, None)


@subroutine
def _search_block(
    search_context: SearchContext, search_results: SearchResults, target: SearchBlock, _: None
) -> Candidate:
    best = zero_candidate(search_context, search_results, target)
    best = descend(search_context, search_results, target, best, _ALONG_ROW, 1)
    return descend(search_context, search_results, target, best, _ALONG_COLUMN, 1)


_search_picture = search_kernel(_search_block)
