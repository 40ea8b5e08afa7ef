from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats, Integers
from codec.base.jit import inline, kernel, step
from codec.dsp.prediction import ReferenceList
from codec.motion.estimators.base import Estimator, Field, field_of
from codec.motion.estimators.sampling import bilinear
from codec.motion.search.context import SAD, SearchContext, SearchResults, luma_planes
from codec.motion.search.full import Full
from codec.motion.search.matching import SQUARE

_SWEEPS = 10


class Warping(Estimator):
    """Stretches a mesh with a node at each block's centre, and interpolates vectors between nodes.

    Al-Mualla, Canagarajah and Bull 2002, 5.3. Nodes start from full search. In up to ten sweeps,
    each tries the eight vectors around its own on its four patches, by SSD unless the criterion is
    SAD. Nodes on the picture's edge copy the nearest inner one, but slide along the edge only.
    """

    ignores = frozenset({"overlapped", "references"})

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> Field:
        newest = ReferenceList(
            search_context.reference_list.pixels, search_context.reference_list.starts[:1], 0
        )
        Full().find(search_context._replace(reference_list=newest), search_results)
        start = field_of(search_context, search_results)
        mesh = _Mesh(start.vx, start.vy, search_context.side)
        current, previous = luma_planes(search_context)[:2]
        unsettled = np.ones(start.vx.shape, np.bool_)
        search_results.tally["positions"] += _relax(
            mesh, current, previous, search_context, unsettled
        )
        return start._replace(errors=None)

    def per_pixel(self, field: Field) -> tuple[Floats, Floats]:
        vectors = np.empty((2, *np.multiply(field.vx.shape, field.spacing)))
        _interpolate(_Mesh(field.vx, field.vy, field.spacing), vectors)
        return vectors[0], vectors[1]


class _Mesh(NamedTuple):
    """The inner nodes' vectors. Patch (row, column) has node (row, column) at its lower right."""

    vx: Integers
    vy: Integers
    side: int


@inline
def _node(mesh: _Mesh, row: int, column: int) -> complex:
    """In pixels, as x + iy, which interpolates both at once."""
    rows, columns = mesh.vx.shape
    inner = min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)
    return complex(mesh.vx[inner] * (column == inner[1]), mesh.vy[inner] * (row == inner[0])) / 2


@inline
def _span(side: int, patch: int, nodes: int) -> tuple[int, int]:
    return max(patch * side - side // 2, 0), min(patch * side + side // 2, nodes * side)


@inline
def _row_ends(mesh: _Mesh, row: int, column: int, share: float) -> tuple[complex, complex]:
    """The vectors on a patch's left and right sides, `share` of the way down."""
    left = (1 - share) * _node(mesh, row - 1, column - 1) + share * _node(mesh, row, column - 1)
    return left, (1 - share) * _node(mesh, row - 1, column) + share * _node(mesh, row, column)


@step
def _patch_error(
    mesh: _Mesh, current: Bytes, previous: Bytes, squared: bool, row: int, column: int
) -> float:
    top, bottom = _span(mesh.side, row, mesh.vx.shape[0])
    (left, right), total = _span(mesh.side, column, mesh.vx.shape[1]), 0.0
    for y in range(top, bottom):
        first, last = _row_ends(mesh, row, column, (y + 0.5 - top) / (bottom - top))
        slope = (last - first) * (1 / (right - left))
        for x in range(left, right):
            vector = first + slope * (x + 0.5 - left)
            error = abs(current[y, x] - bilinear(previous, x + vector.real, y + vector.imag))
            total += error * error if squared else error
    return total


@step
def _node_error(
    mesh: _Mesh, current: Bytes, previous: Bytes, squared: bool, row: int, column: int
) -> float:
    total = 0.0
    for patch in range(4):
        total += _patch_error(
            mesh, current, previous, squared, row + patch // 2, column + patch % 2
        )
    return total


@step
def _move_node(
    mesh: _Mesh,
    current: Bytes,
    previous: Bytes,
    search_context: SearchContext,
    row: int,
    column: int,
) -> bool:
    squared, gap = (
        search_context.vector_costs.criterion != SAD,
        2 - int(search_context.limits.half_pel),
    )
    x, y, longest = (
        mesh.vx[row, column],
        mesh.vy[row, column],
        2 * search_context.limits.reach + 2 - gap,
    )
    best_x, best_y, least = x, y, _node_error(mesh, current, previous, squared, row, column)
    for point in range(len(SQUARE)):
        vx, vy = x + gap * SQUARE[point, 0], y + gap * SQUARE[point, 1]
        if max(abs(vx), abs(vy)) <= longest:
            mesh.vx[row, column], mesh.vy[row, column] = vx, vy
            error = _node_error(mesh, current, previous, squared, row, column)
            if error < least:
                best_x, best_y, least = vx, vy, error
    mesh.vx[row, column], mesh.vy[row, column] = best_x, best_y
    return bool(best_x != x or best_y != y)


@kernel
def _relax(
    mesh: _Mesh, current: Bytes, previous: Bytes, search_context: SearchContext, unsettled: Flags
) -> int:
    """Returns how many positions were tried. A node rests until it or a neighbour has moved."""
    (rows, columns), tried = unsettled.shape, 0
    for visit in range(_SWEEPS * unsettled.size):
        row, column = divmod(visit % unsettled.size, columns)
        if unsettled[row, column]:
            unsettled[row, column], tried = False, tried + len(SQUARE)
            if _move_node(mesh, current, previous, search_context, row, column):
                for near_row in range(max(row - 1, 0), min(row + 2, rows)):
                    for near_column in range(max(column - 1, 0), min(column + 2, columns)):
                        unsettled[near_row, near_column] = True
    return tried


@kernel
def _interpolate(mesh: _Mesh, vectors: Floats) -> None:
    for y in range(vectors.shape[1]):
        row = (y + mesh.side // 2) // mesh.side
        top, bottom = _span(mesh.side, row, mesh.vx.shape[0])
        for column in range(mesh.vx.shape[1] + 1):
            left, right = _span(mesh.side, column, mesh.vx.shape[1])
            first, last = _row_ends(mesh, row, column, (y + 0.5 - top) / (bottom - top))
            for x in range(left, right):
                vector = first + (last - first) * ((x + 0.5 - left) / (right - left))
                vectors[0, y, x], vectors[1, y, x] = vector.real, vector.imag
