"""Nelder-Mead simplex minimisation over whole-pel displacements and reference pictures.

Al-Mualla, Canagarajah and Bull 2002, 8.3 and 8.4, with α = 1, β = ½ and γ = 2. The book does not
say how halves round. Here they round towards the best vertex, so that a simplex can always shrink.

`vertices` is a flat int64 array with `VERTEX_LENGTH` numbers for each `Vertex`, and is changed in
place. The first `count` vertices are in use, and are kept in order of cost: rank 0 is the cheapest.
"""

import math
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import inline, subroutine, wide
from codec.dsp.scratch import scratch
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock, in_reference
from codec.motion.search.matching import NO_CANDIDATE, SQUARE, try_displacement

VERTEX_LENGTH = 4
# The steps are limited, because rounding can make a simplex cycle for ever.
_MAX_STEPS = 40


class Vertex(NamedTuple):
    """A whole-pel displacement in one reference picture, and its cost."""

    dx: int
    dy: int
    reference: int
    cost: int


@inline
def vertex_at(vertices: Integers, rank: int) -> Vertex:
    """Returns the vertex of the given rank."""
    offset = VERTEX_LENGTH * rank
    return Vertex(
        vertices[offset], vertices[offset + 1], vertices[offset + 2], vertices[offset + 3]
    )


@inline
def _set_vertex(vertices: Integers, rank: int, vertex: Vertex) -> None:
    for field in range(VERTEX_LENGTH):
        vertices[VERTEX_LENGTH * rank + field] = vertex[field]


@subroutine
def insert_sorted(vertices: Integers, count: int, vertex: Vertex) -> int:
    """Inserts a vertex among the first `count`, after any of equal cost. Returns the new count."""
    rank = count
    while rank and vertex_at(vertices, rank - 1).cost > vertex.cost:
        _set_vertex(vertices, rank, vertex_at(vertices, rank - 1))
        rank -= 1
    _set_vertex(vertices, rank, vertex)
    return count + 1


@subroutine
def _evaluate(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    dx: int,
    dy: int,
    reference: int,
) -> Vertex:
    """Returns the allowed point that is nearest to the given one, with its cost."""
    bounds = target.bounds
    reference = min(max(reference, 0), search_context.reference_list.starts.size - 1)
    dx = min(max(dx, (bounds.left + 1) >> 1), bounds.right >> 1)
    dy = min(max(dy, (bounds.top + 1) >> 1), bounds.bottom >> 1)
    best = try_displacement(
        search_context, search_results, in_reference(target, reference), NO_CANDIDATE, dx, dy
    )
    return Vertex(dx, dy, reference, best.cost)


@subroutine
def add_start_vertices(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    vertices: Integers,
    count: int,
) -> int:
    """Inserts the three starting points in the target's reference, and returns the new count.

    They are zero, and the vectors of the blocks to the left and above (8.4.1). A missing neighbour
    gives zero.
    """
    matches = search_results.matches[target.reference]
    number = target.number
    left = number - 1 if number % search_context.columns else -1
    for neighbour in (-1, left, number - search_context.columns):
        dx = dy = 0
        if neighbour >= 0:
            dx, dy = wide(matches[neighbour].vx) >> 1, wide(matches[neighbour].vy) >> 1
        start = _evaluate(search_context, search_results, target, dx, dy, target.reference)
        count = insert_sorted(vertices, count, start)
    return count


@inline
def _difference(vertex: Vertex, origin: Vertex) -> tuple[int, int, int]:
    return vertex.dx - origin.dx, vertex.dy - origin.dy, vertex.reference - origin.reference


@subroutine
def _adds_dimension(vertices: Integers, kept: int, vertex: Vertex) -> bool:
    """Returns whether `vertex` lies off the point, line or plane of the first `kept` vertices."""
    origin = vertex_at(vertices, 0)
    x, y, z = _difference(vertex, origin)
    if kept == 1:
        return x != 0 or y != 0 or z != 0
    a, b, c = _difference(vertex_at(vertices, 1), origin)
    normal = b * z - c * y, c * x - a * z, a * y - b * x
    if kept == 2:
        return normal != (0, 0, 0)
    a, b, c = _difference(vertex_at(vertices, 2), origin)
    return a * normal[0] + b * normal[1] + c * normal[2] != 0


@subroutine
def _select_simplex(vertices: Integers, count: int, simplex_size: int) -> int:
    """Moves the cheapest vertices that make a non-degenerate simplex to the front.

    Returns how many they are, which is at most `simplex_size`.
    """
    kept = 1
    for rank in range(1, count):
        vertex = vertex_at(vertices, rank)
        if kept < simplex_size and _adds_dimension(vertices, kept, vertex):
            for later in range(rank, kept, -1):
                _set_vertex(vertices, later, vertex_at(vertices, later - 1))
            _set_vertex(vertices, kept, vertex)
            kept += 1
    return kept


@subroutine
def first_simplex(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    vertices: Integers,
    count: int,
    simplex_size: int,
) -> int:
    """Moves the initial simplex to the front of `vertices`, and returns its number of vertices.

    If the starting points are degenerate, the eight points around the best one are added to choose
    from.
    """
    if _select_simplex(vertices, count, simplex_size) == simplex_size:
        return simplex_size
    for rank in range(count):
        insert_sorted(vertices, rank, vertex_at(vertices, rank))
    x, y, reference, _ = vertex_at(vertices, 0)
    for point in range(len(SQUARE)):
        neighbour = _evaluate(
            search_context,
            search_results,
            target,
            x + SQUARE[point, 0],
            y + SQUARE[point, 1],
            reference,
        )
        count = insert_sorted(vertices, count, neighbour)
    return _select_simplex(vertices, count, simplex_size)


@inline
def _round_towards(value: float, towards: int) -> int:
    """Rounds to the nearest integer. A half rounds in the direction of `towards`."""
    return int(math.floor(value + 0.5) if value < towards else math.ceil(value - 0.5))


@subroutine
def _point_on_line(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    pivots: Integers,
    vertex: Vertex,
    fraction: float,
) -> Vertex:
    """Evaluates the point that is `fraction` of the way from the centroid of `pivots` to `vertex`.

    `pivots` is laid out as `vertices` is, with the best vertex first.
    """
    point = scratch(3, np.int64)
    for axis in range(3):
        centroid = 0.0
        for offset in range(axis, pivots.size, VERTEX_LENGTH):
            centroid += pivots[offset]
        centroid /= pivots.size // VERTEX_LENGTH
        point[axis] = _round_towards(centroid + fraction * (vertex[axis] - centroid), pivots[axis])
    return _evaluate(search_context, search_results, target, point[0], point[1], point[2])


@subroutine
def _step_simplex(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    vertices: Integers,
    count: int,
) -> None:
    """Does one Nelder-Mead step: a reflection, an expansion, a contraction or a shrink."""
    best = vertex_at(vertices, 0)
    worst = vertex_at(vertices, count - 1)
    others = vertices[: VERTEX_LENGTH * (count - 1)]
    # The first trial reflects the worst vertex through the centroid of the others.
    trial = _point_on_line(search_context, search_results, target, others, worst, -1.0)
    if trial.cost < best.cost:
        expanded = _point_on_line(search_context, search_results, target, others, trial, 2.0)
        trial = expanded if expanded.cost < best.cost else trial
    elif trial.cost >= vertex_at(vertices, count - 2).cost:
        worst = worst if trial.cost > worst.cost else trial
        trial = _point_on_line(search_context, search_results, target, others, worst, 0.5)
        if trial.cost >= worst.cost:
            # The contraction did not help, so every vertex shrinks halfway to the best.
            _set_vertex(vertices, count - 1, worst)
            anchor = scratch(VERTEX_LENGTH, np.int64)
            _set_vertex(anchor, 0, best)
            for rank in range(1, count):
                shrunk = _point_on_line(
                    search_context, search_results, target, anchor, vertex_at(vertices, rank), 0.5
                )
                insert_sorted(vertices, rank, shrunk)
            return
    insert_sorted(vertices, count - 1, trial)


@subroutine
def minimise(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    vertices: Integers,
    count: int,
    simplex_size: int,
) -> Vertex:
    """Returns the cheapest vertex that a simplex of `simplex_size` vertices finds.

    `vertices` holds `count` starting points, and must have room for eight more. The search ends
    once a step leaves all vertices in the best one's reference picture and within a pixel of it
    (8.4.3).
    """
    count = first_simplex(search_context, search_results, target, vertices, count, simplex_size)
    for _ in range(_MAX_STEPS if count > 1 else 0):
        _step_simplex(search_context, search_results, target, vertices, count)
        extent = 0
        for rank in range(1, count):
            x, y, age = _difference(vertex_at(vertices, rank), vertex_at(vertices, 0))
            extent = max(extent, abs(x), abs(y), 2 * abs(age))
        if extent <= 1:
            break
    return vertex_at(vertices, 0)
