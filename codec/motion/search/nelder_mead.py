"""Simplex minimisation over whole-pel displacements and references.

Al-Mualla, Canagarajah and Bull 2002, 8.3 and 8.4, with α = 1, β = ½ and γ = 2. The book does not
say how halves round: here towards the best vertex, so that a simplex can always shrink.

Vertices are held in a flat array, `FIELDS` numbers each, and kept in order of cost.
"""

import math
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import inline, step, wide
from codec.dsp.scratch import scratch
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import Target, in_reference
from codec.motion.search.matching import NOTHING, SQUARE, consider

FIELDS = 4
# Rounding can make a simplex go round in a circle.
_MOST_MOVES = 40


class Vertex(NamedTuple):
    dx: int
    dy: int
    reference: int
    cost: int


@inline
def vertex_at(vertices: Integers, rank: int) -> Vertex:
    at = FIELDS * rank
    return Vertex(vertices[at], vertices[at + 1], vertices[at + 2], vertices[at + 3])


@inline
def _put(vertices: Integers, rank: int, vertex: Vertex) -> None:
    for field in range(FIELDS):
        vertices[FIELDS * rank + field] = vertex[field]


@step
def insert(vertices: Integers, count: int, vertex: Vertex) -> int:
    """Adds to the first `count`, after any of equal cost, and returns the new count."""
    rank = count
    while rank and vertex_at(vertices, rank - 1).cost > vertex.cost:
        _put(vertices, rank, vertex_at(vertices, rank - 1))
        rank -= 1
    _put(vertices, rank, vertex)
    return count + 1


@step
def _measured(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    dx: int,
    dy: int,
    reference: int,
) -> Vertex:
    """At the nearest point that is allowed."""
    bounds, reference = (
        target.bounds,
        min(max(reference, 0), search_context.reference_list.starts.size - 1),
    )
    dx = min(max(dx, (bounds.left + 1) >> 1), bounds.right >> 1)
    dy = min(max(dy, (bounds.top + 1) >> 1), bounds.bottom >> 1)
    best = consider(
        search_context, search_results, in_reference(target, reference), NOTHING, dx, dy
    )
    return Vertex(dx, dy, reference, best.cost)


@step
def add_starts(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    vertices: Integers,
    count: int,
) -> int:
    """Adds zero and the vectors to the left and above, in the target's reference (8.4.1)."""
    matches, number = search_results.matches[target.reference], target.number
    left = number - 1 if number % search_context.columns else -1
    for other in (-1, left, number - search_context.columns):
        dx = dy = 0
        if other >= 0:
            dx, dy = wide(matches[other].vx) >> 1, wide(matches[other].vy) >> 1
        start = _measured(search_context, search_results, target, dx, dy, target.reference)
        count = insert(vertices, count, start)
    return count


@inline
def _offset(vertex: Vertex, origin: Vertex) -> tuple[int, int, int]:
    return vertex.dx - origin.dx, vertex.dy - origin.dy, vertex.reference - origin.reference


@step
def _adds_dimension(vertices: Integers, kept: int, vertex: Vertex) -> bool:
    """Whether `vertex` lies off the point, line or plane of the first `kept`."""
    origin = vertex_at(vertices, 0)
    x, y, z = _offset(vertex, origin)
    if kept == 1:
        return x != 0 or y != 0 or z != 0
    a, b, c = _offset(vertex_at(vertices, 1), origin)
    normal = b * z - c * y, c * x - a * z, a * y - b * x
    if kept == 2:
        return normal != (0, 0, 0)
    a, b, c = _offset(vertex_at(vertices, 2), origin)
    return a * normal[0] + b * normal[1] + c * normal[2] != 0


@step
def _bring_forward(vertices: Integers, count: int, wanted: int) -> int:
    """Moves to the front the best vertices that make a simplex, and returns how many do."""
    kept = 1
    for rank in range(1, count):
        vertex = vertex_at(vertices, rank)
        if kept < wanted and _adds_dimension(vertices, kept, vertex):
            for later in range(rank, kept, -1):
                _put(vertices, later, vertex_at(vertices, later - 1))
            _put(vertices, kept, vertex)
            kept += 1
    return kept


@step
def first_simplex(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    vertices: Integers,
    count: int,
    wanted: int,
) -> int:
    """If the starts are degenerate, the eight points around the best join them."""
    if _bring_forward(vertices, count, wanted) == wanted:
        return wanted
    for rank in range(count):
        insert(vertices, rank, vertex_at(vertices, rank))
    x, y, reference, _ = vertex_at(vertices, 0)
    for point in range(len(SQUARE)):
        near = _measured(
            search_context,
            search_results,
            target,
            x + SQUARE[point, 0],
            y + SQUARE[point, 1],
            reference,
        )
        count = insert(vertices, count, near)
    return _bring_forward(vertices, count, wanted)


@inline
def _rounded(value: float, towards: int) -> int:
    return int(math.floor(value + 0.5) if value < towards else math.ceil(value - 0.5))


@step
def _along(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    pivots: Integers,
    vertex: Vertex,
    share: float,
) -> Vertex:
    """The point `share` of the way from the centroid of `pivots`, the best first, to `vertex`."""
    point = scratch(3, np.int64)
    for axis in range(3):
        centre = 0.0
        for at in range(axis, pivots.size, FIELDS):
            centre += pivots[at]
        centre /= pivots.size // FIELDS
        point[axis] = _rounded(centre + share * (vertex[axis] - centre), pivots[axis])
    return _measured(search_context, search_results, target, point[0], point[1], point[2])


@step
def _move(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    vertices: Integers,
    count: int,
) -> None:
    best, worst = vertex_at(vertices, 0), vertex_at(vertices, count - 1)
    others = vertices[: FIELDS * (count - 1)]
    new = _along(search_context, search_results, target, others, worst, -1.0)
    if new.cost < best.cost:
        expanded = _along(search_context, search_results, target, others, new, 2.0)
        new = expanded if expanded.cost < best.cost else new
    elif new.cost >= vertex_at(vertices, count - 2).cost:
        worst = worst if new.cost > worst.cost else new
        new = _along(search_context, search_results, target, others, worst, 0.5)
        if new.cost >= worst.cost:
            _put(vertices, count - 1, worst)
            anchor = scratch(FIELDS, np.int64)
            _put(anchor, 0, best)
            for rank in range(1, count):
                nearer = _along(
                    search_context, search_results, target, anchor, vertex_at(vertices, rank), 0.5
                )
                insert(vertices, rank, nearer)
            return
    insert(vertices, count - 1, new)


@step
def minimise(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    vertices: Integers,
    count: int,
    wanted: int,
) -> Vertex:
    """From `count` starts, with room for eight more, by a simplex of `wanted` vertices.

    It ends once a move leaves all in the best one's reference and within a pixel of it (8.4.3).
    """
    count = first_simplex(search_context, search_results, target, vertices, count, wanted)
    for _ in range(_MOST_MOVES if count > 1 else 0):
        _move(search_context, search_results, target, vertices, count)
        spread = 0
        for rank in range(1, count):
            x, y, age = _offset(vertex_at(vertices, rank), vertex_at(vertices, 0))
            spread = max(spread, abs(x), abs(y), 2 * abs(age))
        if spread <= 1:
            break
    return vertex_at(vertices, 0)
