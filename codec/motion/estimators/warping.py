"""Warping-based (mesh-based) motion estimation.

`current` and `previous` are (height, width) luma planes.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats, Integers
from codec.base.jit import inline, kernel, subroutine
from codec.dsp.prediction import ReferenceList
from codec.motion.estimators.base import Estimator, MotionField, chosen_field
from codec.motion.estimators.sampling import bilinear
from codec.motion.search.context import SAD, SearchContext, SearchResults, luma_planes
from codec.motion.search.full import Full
from codec.motion.search.matching import SQUARE

_SWEEPS = 10


class Warping(Estimator):
    """Warps a mesh with a node at each block's centre, and interpolates vectors between nodes.

    Al-Mualla, Canagarajah and Bull 2002, 5.3. The nodes start from the vectors of full search. In
    up to ten sweeps, each node tries the eight vectors around its own, and is judged on the four
    patches that it touches, by SSD unless the criterion is SAD. Nodes on the picture's edge copy
    the nearest inner node, but move only along the edge.
    """

    ignored_options = frozenset({"overlapped", "references"})

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> MotionField:
        newest = ReferenceList(
            search_context.reference_list.pixels,
            search_context.reference_list.starts[:1],
            rounding=0,
        )
        Full().find(search_context._replace(reference_list=newest), search_results)
        start = chosen_field(search_context, search_results)
        mesh = _Mesh(start.vx, start.vy, search_context.side)
        current, previous = luma_planes(search_context)[:2]
        unsettled = np.ones(start.vx.shape, np.bool_)
        search_results.counters["positions"] += _refine_mesh(
            mesh, current, previous, search_context, unsettled
        )
        # The block errors of the full search no longer apply to the refined vectors.
        return start._replace(errors=None)

    def per_pixel(self, field: MotionField) -> tuple[Floats, Floats]:
        vectors = np.empty((2, *np.multiply(field.vx.shape, field.spacing)))
        _interpolate(_Mesh(field.vx, field.vy, field.spacing), vectors)
        return vectors[0], vectors[1]


class _Mesh(NamedTuple):
    """The inner nodes' motion vectors, as (rows, columns) in half pixels, `side` pixels apart.

    Patch (row, column) has node (row, column) at its lower right corner.
    """

    vx: Integers
    vy: Integers
    side: int


@inline
def _node_vector(mesh: _Mesh, row: int, column: int) -> complex:
    """Returns a node's vector in pixels, as x + iy, so that both are interpolated at once.

    A row or column just outside the inner nodes means a node on the picture's edge.
    """
    rows, columns = mesh.vx.shape
    inner = min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)
    return complex(mesh.vx[inner] * (column == inner[1]), mesh.vy[inner] * (row == inner[0])) / 2


@inline
def _patch_span(side: int, patch: int, nodes: int) -> tuple[int, int]:
    """Returns a patch's first pixel along one axis, and one past its last."""
    return max(patch * side - side // 2, 0), min(patch * side + side // 2, nodes * side)


@inline
def _row_ends(mesh: _Mesh, row: int, column: int, fraction: float) -> tuple[complex, complex]:
    """Returns the vectors on a patch's left and right sides, `fraction` of the way down."""
    top_left = _node_vector(mesh, row - 1, column - 1)
    top_right = _node_vector(mesh, row - 1, column)
    left = (1 - fraction) * top_left + fraction * _node_vector(mesh, row, column - 1)
    right = (1 - fraction) * top_right + fraction * _node_vector(mesh, row, column)
    return left, right


@subroutine
def _patch_error(
    mesh: _Mesh, current: Bytes, previous: Bytes, squared: bool, row: int, column: int
) -> float:
    """Returns the SSD of a patch's warped prediction if `squared`, and otherwise its SAD."""
    top, bottom = _patch_span(mesh.side, row, mesh.vx.shape[0])
    left, right = _patch_span(mesh.side, column, mesh.vx.shape[1])
    total = 0.0
    for y in range(top, bottom):
        first, last = _row_ends(mesh, row, column, (y + 0.5 - top) / (bottom - top))
        slope = (last - first) * (1 / (right - left))
        for x in range(left, right):
            vector = first + slope * (x + 0.5 - left)
            error = abs(current[y, x] - bilinear(previous, x + vector.real, y + vector.imag))
            total += error * error if squared else error
    return total


@subroutine
def _node_error(
    mesh: _Mesh, current: Bytes, previous: Bytes, squared: bool, row: int, column: int
) -> float:
    """Returns the total error of the four patches that touch a node."""
    total = 0.0
    for patch in range(4):
        total += _patch_error(
            mesh, current, previous, squared, row + patch // 2, column + patch % 2
        )
    return total


@subroutine
def _move_node(
    mesh: _Mesh,
    current: Bytes,
    previous: Bytes,
    search_context: SearchContext,
    row: int,
    column: int,
) -> bool:
    """Sets a node's vector to the best of it and the eight around it. Returns whether it moved."""
    squared = search_context.vector_costs.criterion != SAD
    step_size = 2 - int(search_context.limits.half_pel)
    x, y = mesh.vx[row, column], mesh.vy[row, column]
    # In half pixels. A half-pixel search may go one half pixel beyond the range.
    max_component = 2 * search_context.limits.search_range + 2 - step_size
    best_x, best_y = x, y
    best_error = _node_error(mesh, current, previous, squared, row, column)
    for point in range(len(SQUARE)):
        vx, vy = x + step_size * SQUARE[point, 0], y + step_size * SQUARE[point, 1]
        if max(abs(vx), abs(vy)) <= max_component:
            mesh.vx[row, column] = vx
            mesh.vy[row, column] = vy
            error = _node_error(mesh, current, previous, squared, row, column)
            if error < best_error:
                best_x, best_y = vx, vy
                best_error = error
    mesh.vx[row, column] = best_x
    mesh.vy[row, column] = best_y
    return bool(best_x != x or best_y != y)


@kernel
def _refine_mesh(
    mesh: _Mesh, current: Bytes, previous: Bytes, search_context: SearchContext, unsettled: Flags
) -> int:
    """Refines the mesh's vectors in place, and returns how many positions were tried.

    `unsettled` is (rows, columns), marks the nodes that are still to be tried, and is changed in
    place. A node is tried again only after it or a neighbour has moved.
    """
    rows, columns = unsettled.shape
    tried = 0
    for visit in range(_SWEEPS * unsettled.size):
        row, column = divmod(visit % unsettled.size, columns)
        if unsettled[row, column]:
            unsettled[row, column] = False
            tried = tried + len(SQUARE)
            if _move_node(mesh, current, previous, search_context, row, column):
                for neighbour_row in range(max(row - 1, 0), min(row + 2, rows)):
                    for neighbour_column in range(max(column - 1, 0), min(column + 2, columns)):
                        unsettled[neighbour_row, neighbour_column] = True
    return tried


@kernel
def _interpolate(mesh: _Mesh, vectors: Floats) -> None:
    """Writes each pixel's displacement into `vectors`: (2, height, width), x then y, in pixels."""
    for y in range(vectors.shape[1]):
        row = (y + mesh.side // 2) // mesh.side
        top, bottom = _patch_span(mesh.side, row, mesh.vx.shape[0])
        for column in range(mesh.vx.shape[1] + 1):
            left, right = _patch_span(mesh.side, column, mesh.vx.shape[1])
            first, last = _row_ends(mesh, row, column, (y + 0.5 - top) / (bottom - top))
            for x in range(left, right):
                vector = first + (last - first) * ((x + 0.5 - left) / (right - left))
                vectors[0, y, x] = vector.real
                vectors[1, y, x] = vector.imag
