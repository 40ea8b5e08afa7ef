"""Simplex minimisation search, in each reference picture separately."""

from typing import Literal

import numpy as np

from codec.base.jit import subroutine
from codec.dsp.scratch import scratch
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock
from codec.motion.search.matching import SQUARE, Candidate, best_in_pattern, search_kernel
from codec.motion.search.nelder_mead import VERTEX_LENGTH, add_start_vertices, minimise

_BUFFER_LENGTH = VERTEX_LENGTH * (3 + len(SQUARE))


class Simplex(Search):
    """Nelder-Mead search with a triangle, starting from zero and the vectors left and above.

    Al-Mualla, Canagarajah and Bull 2002, 8.4. With many reference pictures, it runs in each of them
    (8.6). At the end it tries the eight points around the last triangle's best vertex.
    """

    kind: Literal["simplex"] = "simplex"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, None)


@subroutine
def simplex_search(
    search_context: SearchContext, search_results: SearchResults, target: SearchBlock, _: None
) -> Candidate:
    """Returns the best displacement that a simplex finds for one block in one reference picture."""
    vertices = scratch(_BUFFER_LENGTH, np.int64)
    count = add_start_vertices(search_context, search_results, target, vertices, 0)
    found = minimise(search_context, search_results, target, vertices, count, 3)
    return best_in_pattern(
        search_context, search_results, target, Candidate(found.dx, found.dy, found.cost), SQUARE, 1
    )


_search_picture = search_kernel(simplex_search)
