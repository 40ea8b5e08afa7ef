"""Carries error energies from picture to picture, for many trials at once in SIMD lanes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.base.arrays import Int32s, Integers, Record, Records
from codec.base.jit import inline, kernel
from codec.dsp.lanes import LANES
from codec.dsp.simd import (
    Vector,
    convert,
    load,
    multiply_add,
    repeat,
    square_root,
    store,
    view,
    where,
)
from jobs.trials.predictions.damage.cells import OVERLAPPED, Energies

# It is flat as [segment, trial], and has -1 where a segment is lost and 0 elsewhere.
Mask = NDArray[np.int8]

# Every cell is given this much energy, since arithmetic on numbers nearer to zero is very slow.
_LEAST = 1e-12


class Tables(NamedTuple):
    """All that `propagate` knows of a stream and its receiver."""

    # These are of the types `PICTURE` and `CELL`. The second is indexed [picture, cell].
    pictures: Records
    cells: Records
    # The number of macroblocks in each segment.
    macroblocks: Integers
    # The share of the energy in its reference that concealment keeps, if guided and if blind.
    guided_kept: float
    blind_kept: float
    # No cell can have more energy than this.
    ceiling: float
    # Whether concealment is blind without the segment above. Any other method is blind only in a
    # picture that is wholly lost.
    looks_only_up: bool


@inline
def _weighted(cell: Record, weights: Energies, energies: Energies) -> Vector:
    """Returns the weighted sum of the energies of a cell's sources."""
    energy = repeat(_LEAST, np.float32, LANES)
    for source in range(OVERLAPPED):
        offered = load(energies, LANES * cell.sources[source], LANES)
        energy = multiply_add(offered, weights[source], energy)
    return energy


@inline
def _either(mask: Vector, if_set: float, if_clear: float) -> Vector:
    return where(mask, repeat(if_set, np.float32, LANES), repeat(if_clear, np.float32, LANES))


@inline
def _lost(is_lost: Mask, segment: int) -> Vector:
    return load(is_lost, LANES * segment, LANES)


@kernel
def propagate(
    tables: Tables, room: Energies, is_lost: Mask, energies: Energies, concealed: Int32s
) -> None:
    """Writes each picture's error energy, and its number of lost macroblocks, in `LANES` trials.

    Both are flat as [picture, trial]. `room` has two rows, each flat as [cell, trial].
    """
    pictures, cells = tables.pictures, tables.cells
    ceiling = repeat(tables.ceiling, np.float32, LANES)
    room[:] = 0
    # These are the last anchor, and its row of `room`.
    anchor = row = 0
    for number in range(len(pictures)):
        picture = pictures[number]
        count = repeat(0, np.int32, LANES)
        is_all_lost = _lost(is_lost, picture.first_segment)
        for segment in range(picture.first_segment, picture.last_segment + 1):
            count += convert(_lost(is_lost, segment), np.int32) & tables.macroblocks[segment]
            is_all_lost = is_all_lost & _lost(is_lost, segment)
        store(concealed, LANES * number, count)
        before, after = room[row], room[1 - row]
        total = shown = repeat(0, np.float32, LANES)
        for place in range(cells.shape[1]):
            cell = cells[number, place]
            if_arrived = _weighted(cell, cell.weights, before)
            if_arrived = multiply_add(shown, cell.weights[OVERLAPPED], if_arrived)
            segment = picture.first_segment + cell.segment
            above = _lost(is_lost, max(segment - 1, picture.first_segment))
            blind = above if tables.looks_only_up else is_all_lost
            # Guided concealment follows the motion, and so does the error that it copies.
            unmoved = load(before, LANES * place, LANES)
            old = where(blind, unmoved, _weighted(cell, cell.overlaps, before))
            old = old * _either(blind, tables.blind_kept, tables.guided_kept)
            new = _either(blind, cell.blind_cost, cell.guided_cost)
            was_lost = _lost(is_lost, pictures[anchor].first_segment + cells[anchor, place].segment)
            twice = _either(was_lost, 2 * picture.burst_correlation, 2 * picture.correlation)
            if_lost = multiply_add(square_root(old * new), twice, old + new)
            shown = where(_lost(is_lost, segment), if_lost, if_arrived)
            shown = where(view(ceiling - shown, np.int32), ceiling, shown)
            total += shown
            store(after, LANES * place, shown)
        if picture.is_anchor:
            anchor, row = number, 1 - row
        store(energies, LANES * number, total)
