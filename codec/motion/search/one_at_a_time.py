from typing import Literal

import numpy as np

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target
from codec.motion.search.matching import Best, from_zero, match_each_block, walk

_ALONG_ROW = np.array([(-1, 0), (1, 0)])
_ALONG_COLUMN = np.array([(0, -1), (0, 1)])


class OneAtATime(Search):
    """Walks downhill along the row, and then along the column.

    Al-Mualla, Canagarajah and Bull 2002, A.4.
    """

    kind: Literal["one-at-a-time"] = "one-at-a-time"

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
        _ALONG_ROW,
        1,
    )
    return walk(search_context, search_results, target, best, _ALONG_COLUMN, 1)


@kernel
def _search(search_context: SearchContext, search_results: SearchResults) -> None:
    match_each_block(_descend, search_context, search_results, None)
