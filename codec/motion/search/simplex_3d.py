from typing import Literal

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import kernel, step
from codec.dsp.scratch import scratch
from codec.model.macroblock import MOST_REFERENCES
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target, in_reference
from codec.motion.search.matching import SQUARE, Best, begin_turn, end_turn, look_around, note_match
from codec.motion.search.nelder_mead import (
    FIELDS,
    add_starts,
    first_simplex,
    insert,
    minimise,
    vertex_at,
)

_ROOM_IN_ONE = FIELDS * (3 + len(SQUARE))
_ROOM = FIELDS * (3 * MOST_REFERENCES + len(SQUARE))


class Simplex3d(Search):
    """Rolls one tetrahedron downhill through displacements and references together.

    Al-Mualla, Canagarajah and Bull 2002, 8.6.1. It starts from the best four corners of the
    triangles that `simplex` would start from. With one reference it is `simplex`.
    """

    kind: Literal["simplex-3d"] = "simplex-3d"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results)


@step
def _add_triangle(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    vertices: Integers,
    count: int,
) -> int:
    """Also notes the triangle's best corner, which stands unless the tetrahedron ends here."""
    own = scratch(_ROOM_IN_ONE, np.int64)
    corners = first_simplex(
        search_context,
        search_results,
        target,
        own,
        add_starts(search_context, search_results, target, own, 0),
        3,
    )
    for rank in range(corners):
        count = insert(vertices, count, vertex_at(own, rank))
    best, match = vertex_at(own, 0), search_results.matches[target.reference, target.number]
    match.vx, match.vy, match.cost = 2 * best.dx, 2 * best.dy, best.cost
    return count


@kernel
def _search(search_context: SearchContext, search_results: SearchResults) -> None:
    vertices, references = scratch(_ROOM, np.int64), search_context.reference_list.starts.size
    for number in range(search_results.chosen.size):
        block, count = begin_turn(search_context, search_results, number), 0
        for reference in range(references):
            count = _add_triangle(
                search_context, search_results, in_reference(block, reference), vertices, count
            )
        found = minimise(
            search_context, search_results, block, vertices, count, 3 + int(references > 1)
        )
        target, best = in_reference(block, found.reference), Best(found.dx, found.dy, found.cost)
        note_match(
            search_context,
            search_results,
            target,
            look_around(search_context, search_results, target, best, SQUARE, 1),
        )
        end_turn(search_results, number, references)
