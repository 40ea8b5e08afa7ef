from typing import Literal

import numpy as np

from codec.base.jit import kernel, step
from codec.dsp.scratch import scratch
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target
from codec.motion.search.matching import SQUARE, Best, look_around, match_each_block
from codec.motion.search.nelder_mead import FIELDS, add_starts, minimise

_ROOM = FIELDS * (3 + len(SQUARE))


class Simplex(Search):
    """Rolls a triangle downhill, from zero and the vectors to the left and above.

    Al-Mualla, Canagarajah and Bull 2002, 8.4; over many references, in each of them (8.6). The
    eight points around the last triangle's best are tried at the end.
    """

    kind: Literal["simplex"] = "simplex"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results)


@step
def roll_triangle(
    search_context: SearchContext, search_results: SearchResults, target: Target, _: None
) -> Best:
    vertices = scratch(_ROOM, np.int64)
    count = add_starts(search_context, search_results, target, vertices, 0)
    found = minimise(search_context, search_results, target, vertices, count, 3)
    return look_around(
        search_context, search_results, target, Best(found.dx, found.dy, found.cost), SQUARE, 1
    )


@kernel
def _search(search_context: SearchContext, search_results: SearchResults) -> None:
    match_each_block(roll_triangle, search_context, search_results, None)
