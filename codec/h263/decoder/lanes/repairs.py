"""Works out which vectors conceal each macroblock, and in which lanes, before any is decoded.

The vectors depend only on what a receiver has of the one picture. So the concealment method is run
once for each distinct loss of that picture, however many trials there are.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from codec.base.arrays import Flags, Integers, Record, Records
from codec.base.jit import inline, kernel, wide
from codec.dsp.lanes import ALL_LANES, LANES
from codec.dsp.prediction import Motion
from codec.model.grid import Grid
from codec.model.macroblock import LOST, MACROBLOCK, mark_lost, motion_of
from codec.model.receivers import Receivers
from codec.resilience.concealment.temporal import VectorRecovery

# A repair conceals one macroblock with one vector, in a set of lanes.
REPAIR = np.dtype(
    [
        ("lanes", np.uint32),
        ("macroblock", np.int16),
        ("vx", np.int16),
        ("vy", np.int16),
        ("reference", np.int16),
    ]
)


class Repairs(NamedTuple):
    """The repairs of all pictures, for each group of `LANES` trials."""

    # They are in order of picture, then of group, and then of macroblock.
    records: Records
    # Where those of each picture and group begin and end, indexed [group, picture, 0 or 1].
    spans: Integers


class _Damage(NamedTuple):
    """What the trials have of one picture."""

    macroblocks: Records
    # Indexed [trial, segment], or [trial, macroblock] if `by_macroblock`. Either is called a unit.
    usable: Flags
    by_macroblock: bool
    # The macroblocks that are left by each distinct loss, indexed [row, macroblock].
    received: Records
    # Each trial's row in `received`.
    rows: Integers


def plan_repairs(
    method: VectorRecovery,
    grid: Grid,
    pictures: list[Records | None],
    usable: Flags,
    by_macroblock: bool,
) -> Repairs:
    """Returns the repairs, given the macroblocks of each picture, or None if it was skipped.

    `usable` is indexed [picture, trial, segment or macroblock], and has whole groups of trials.
    """
    _, trials, units = usable.shape
    received = np.empty((trials, grid.macroblocks), MACROBLOCK)
    rows = np.empty(trials, np.int64)
    hash_table = np.empty(1 << (2 * trials).bit_length(), np.int64)
    lanes_without = np.empty(units, np.int64)
    found = np.empty(received.size, REPAIR)
    # Vector recovery reads only macroblock info, so these receivers have no pixels.
    no_pixels = np.empty((trials, 0), np.uint8)
    has_history = np.ones(trials, np.bool_)
    starts = np.zeros((trials, 1), np.int64)
    counts = np.zeros((len(pictures), trials // LANES), np.int64)
    parts = []
    for macroblocks, flags, own_counts in zip(pictures, usable, counts, strict=True):
        if macroblocks is None:
            continue
        damage = _Damage(macroblocks, np.ascontiguousarray(flags), by_macroblock, received, rows)
        info = received[: _apply_distinct_losses(damage, hash_table)]
        method.recover_vectors(
            Receivers(grid, no_pixels, info, info, has_history, no_pixels[0], starts)
        )
        parts.append(found[: _collect(damage, lanes_without, found, own_counts)].tobytes())
    ends = counts.cumsum().reshape(counts.shape).T
    spans = np.ascontiguousarray(np.stack([ends - counts.T, ends], axis=2))
    return Repairs(np.frombuffer(b"".join(parts), REPAIR), spans)


@inline
def motion_of_repair(repair: Record) -> Motion:
    return Motion(wide(repair.vx), wide(repair.vy), wide(repair.reference))


@inline
def _unit_of(damage: _Damage, index: int) -> int:
    return index if damage.by_macroblock else damage.macroblocks[index].segment


@inline
def _first_with_same_loss(usable: Flags, trial: int, hash_table: Integers) -> int:
    """Returns the first trial whose flags equal this one's, and enters it in the table if new."""
    place = 0
    for flag in usable[trial]:
        place = (place + flag + 1) * 0x61C88647 & 0xFFFFFFFF
        place ^= place >> 15
    while True:
        place = (place + 1) & (hash_table.size - 1)
        if hash_table[place] < 0:
            hash_table[place] = trial
        other: int = hash_table[place]
        differs = False
        for unit in range(usable.shape[1]):
            differs |= usable[trial, unit] != usable[other, unit]
        if not differs:
            return other


@kernel
def _apply_distinct_losses(damage: _Damage, hash_table: Integers) -> int:
    """Fills `damage.received` and `damage.rows`, and returns the number of distinct losses."""
    hash_table[:] = -1
    count = 0
    for trial in range(len(damage.usable)):
        first = _first_with_same_loss(damage.usable, trial, hash_table)
        if first < trial:
            damage.rows[trial] = damage.rows[first]
            continue
        damage.rows[trial] = count
        received, flags = damage.received[count], damage.usable[trial]
        count += 1
        for index in range(received.size):
            received[index] = damage.macroblocks[index]
            if not flags[_unit_of(damage, index)]:
                mark_lost(received[index])
    return count


@inline
def _add_repairs(
    damage: _Damage, rows: Integers, index: int, lost: int, found: Records, end: int
) -> int:
    """Appends one macroblock's repairs for the `lost` lanes to `found`, and returns its new end."""
    start = end
    while lost:
        motion = motion_of(damage.received[rows[trailing_zeros(lost)], index], 0)
        new = found[end]
        new.lanes, new.macroblock = 0, index
        new.vx, new.vy, new.reference = motion
        match = start
        while motion_of_repair(found[match]) != motion:
            match += 1
        found[match].lanes |= lost & -lost
        end += match == end
        lost &= lost - 1
    return end


@kernel
def _collect(damage: _Damage, lanes_without: Integers, found: Records, counts: Integers) -> int:
    """Writes the picture's repairs into `found`, and returns their number.

    `counts` gets the number for each group. `lanes_without` is working memory, one for each unit.
    """
    end = 0
    for group in range(counts.size):
        first = group * LANES
        lanes_without[:] = 0
        for lane in range(LANES):
            for unit in range(lanes_without.size):
                lanes_without[unit] |= wide(not damage.usable[first + lane, unit]) << lane
        start = end
        for index in range(damage.macroblocks.size):
            is_missing = damage.macroblocks[index].mode == LOST
            lost = ALL_LANES if is_missing else lanes_without[_unit_of(damage, index)]
            end = _add_repairs(damage, damage.rows[first:], index, lost, found, end)
        counts[group] = end - start
    return end
