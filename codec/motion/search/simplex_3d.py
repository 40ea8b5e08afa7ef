"""Simplex minimisation search in three dimensions: dx, dy and the reference picture."""

from typing import Literal

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import kernel, subroutine
from codec.dsp.scratch import scratch
from codec.model.macroblock import MAX_REFERENCES
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock, in_reference
from codec.motion.search.matching import (
    SQUARE,
    Candidate,
    begin_block,
    best_in_pattern,
    choose_reference,
    record_match,
)
from codec.motion.search.nelder_mead import (
    VERTEX_LENGTH,
    add_start_vertices,
    first_simplex,
    insert_sorted,
    minimise,
    vertex_at,
)

_TRIANGLE_BUFFER_LENGTH = VERTEX_LENGTH * (3 + len(SQUARE))
_BUFFER_LENGTH = VERTEX_LENGTH * (3 * MAX_REFERENCES + len(SQUARE))


class Simplex3d(Search):
    """Nelder-Mead search with one tetrahedron, over displacements and references together.

    Al-Mualla, Canagarajah and Bull 2002, 8.6.1. It starts from the best four vertices of the
    triangles that `simplex` would start from. With one reference picture it is `simplex`.
    """

    kind: Literal["simplex-3d"] = "simplex-3d"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results)


@subroutine
def _add_triangle(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    vertices: Integers,
    count: int,
) -> int:
    """Inserts one reference's initial triangle into `vertices`, and returns the new count.

    It also writes the triangle's best vertex into `search_results.matches`. That remains the match
    for this reference picture, unless the tetrahedron ends in it.
    """
    triangle = scratch(_TRIANGLE_BUFFER_LENGTH, np.int64)
    starts = add_start_vertices(search_context, search_results, target, triangle, 0)
    corners = first_simplex(search_context, search_results, target, triangle, starts, 3)
    for rank in range(corners):
        count = insert_sorted(vertices, count, vertex_at(triangle, rank))
    best = vertex_at(triangle, 0)
    match = search_results.matches[target.reference, target.number]
    match.vx, match.vy = 2 * best.dx, 2 * best.dy
    match.cost = best.cost
    return count


@kernel
def _search_picture(search_context: SearchContext, search_results: SearchResults) -> None:
    """Writes every block's motion vector into `search_results`."""
    vertices = scratch(_BUFFER_LENGTH, np.int64)
    references = search_context.reference_list.starts.size
    for number in range(search_results.chosen.size):
        block = begin_block(search_context, search_results, number)
        count = 0
        for reference in range(references):
            count = _add_triangle(
                search_context, search_results, in_reference(block, reference), vertices, count
            )
        found = minimise(
            search_context, search_results, block, vertices, count, 3 + int(references > 1)
        )
        target = in_reference(block, found.reference)
        best = Candidate(found.dx, found.dy, found.cost)
        best = best_in_pattern(search_context, search_results, target, best, SQUARE, 1)
        record_match(search_context, search_results, target, best)
        choose_reference(search_results, number, references)
