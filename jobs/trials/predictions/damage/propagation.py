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

PICTURE = np.dtype(
    [
        # The stream's numbers of its first and last segments. A skipped picture is given the one
        # after the stream's last, which is never lost.
        ("first_segment", np.int64),
        ("last_segment", np.int64),
        # The correlation of a new loss's error with the error that is there already: if the same
        # place was lost in the picture before, and if not.
        ("burst_correlation", np.float32),
        ("correlation", np.float32),
        ("is_key", np.bool_),
        # Whether no picture predicts from it, so that its own losses do not spread.
        ("is_disposable", np.bool_),
    ],
    align=True,
)

# Every cell is given this much energy, since arithmetic on numbers nearer to zero is very slow.
_LEAST = 1e-12


class Tables(NamedTuple):
    """All that `propagate` knows of a stream and its receiver."""

    # These are of the types `PICTURE` and `CELL`. The second is indexed [picture, cell].
    pictures: Records
    cells: Records
    # The number of macroblocks in each segment.
    macroblocks: Integers
    # The share of the energy in its reference that concealment keeps.
    kept: float
    # No cell can have more energy than this.
    ceiling: float
    # Whether the segment above guides concealment, and the one below does not.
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


@inline
def _blind(tables: Tables, picture: Record, is_lost: Mask, segment: int) -> Vector:
    """Masks the trials in which no neighbouring segment is left to guide a lost one."""
    above = max(segment - 1, picture.first_segment)
    below = segment if tables.looks_only_up else min(segment + 1, picture.last_segment)
    return _lost(is_lost, above) & _lost(is_lost, below)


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
    for number in range(len(pictures)):
        picture = pictures[number]
        before, after = room[number & 1], room[~number & 1]
        earlier = max(number - 1, 0)
        total = shown = repeat(0, np.float32, LANES)
        for place in range(cells.shape[1]):
            cell = cells[number, place]
            if_arrived = _weighted(cell, cell.weights, before)
            if_arrived = multiply_add(shown, cell.weights[OVERLAPPED], if_arrived)
            segment = picture.first_segment + cell.segment
            blind = _blind(tables, picture, is_lost, segment)
            # Guided concealment follows the motion, and so does the error that it copies.
            unmoved = load(before, LANES * place, LANES)
            old = where(blind, unmoved, _weighted(cell, cell.overlaps, before)) * tables.kept
            new = _either(blind, cell.blind_cost, cell.guided_cost)
            was_lost = _lost(
                is_lost, pictures[earlier].first_segment + cells[earlier, place].segment
            )
            twice = _either(was_lost, 2 * picture.burst_correlation, 2 * picture.correlation)
            if_lost = multiply_add(square_root(old * new), twice, old + new)
            shown = where(_lost(is_lost, segment), if_lost, if_arrived)
            shown = where(view(ceiling - shown, np.int32), ceiling, shown)
            total += shown
            store(after, LANES * place, if_arrived if picture.is_disposable else shown)
        store(energies, LANES * number, total)
        count = repeat(0, np.int32, LANES)
        for segment in range(picture.first_segment, picture.last_segment + 1):
            count += convert(_lost(is_lost, segment), np.int32) & tables.macroblocks[segment]
        store(concealed, LANES * number, count)
