"""The vectors that a hole may have had, each with a prior and an error for each corner."""

from typing import NamedTuple

import numpy as np

from codec.arrays import Bytes, Floats, Integers, Record, Records
from codec.concealment.best.bands import band_errors
from codec.concealment.best.beliefs import Beliefs
from codec.concealment.best.tables import RING, Tables
from codec.concealment.holes import OUTSIDE, Hole, at_offset, beside
from codec.concealment.neighbours import (
    TOUCHING,
    all_into_newest,
    into_newest,
    mean_of,
    vectors_around,
)
from codec.h263.macroblock import INTER4V, INTRA, STILL, motion_of
from codec.jit import inline, step
from codec.pixels.prediction import Motion
from codec.search.matching import PLUS

CANDIDATE = np.dtype(
    [
        ("vx", np.int64),
        ("vy", np.int64),
        ("reference", np.int64),
        ("prior", np.float64, (4,)),
        # For each pixel of the bands, as seen from each corner; and each side's own sum.
        ("error", np.float64, (4,)),
        ("side_error", np.int64, (4,)),
        ("share", np.float64, (4,)),
    ]
)
MOST_CANDIDATES = 40

# A macroblock's rank says when it became known: 0 if it arrived, and this if it is not yet.
UNKNOWN = 1 << 30

_MOST_STEPS = 6


class Evidence(NamedTuple):
    beliefs: Beliefs
    tables: Tables
    ranks: Integers
    candidates: Records
    # The hole's four bands; and how much each half says of each corner, zero if it is unknown.
    bands: Bytes
    reach: Floats


@inline
def motion_in(candidate: Record) -> Motion:
    return Motion(candidate.vx, candidate.vy, candidate.reference)


@inline
def has_side(evidence: Evidence, side: int) -> bool:
    return bool(evidence.reach[2 * side, 0] > 0)


@step
def _entry(hole: Hole, evidence: Evidence, count: int, motion: Motion) -> int:
    """Where `motion` is among the first `count`; else `count`, where it is put and measured."""
    for number in range(count):
        if motion_in(evidence.candidates[number]) == motion:
            return number
    candidate, tables = evidence.candidates[count], evidence.tables
    candidate.vx, candidate.vy, candidate.reference = motion
    for corner in range(4):
        candidate.prior[corner] = candidate.error[corner] = candidate.side_error[corner] = 0
    for side in range(4):
        if has_side(evidence, side):
            first, second = band_errors(hole, side, evidence.bands, motion, tables.taper)
            candidate.side_error[side] = first + second
            for corner in range(4):
                seen = (
                    evidence.reach[2 * side, corner] * first
                    + evidence.reach[2 * side + 1, corner] * second
                )
                candidate.error[corner] += seen / tables.taper_sum
    return count


@step
def _add(hole: Hole, evidence: Evidence, count: int, motion: Motion, prior: float) -> int:
    """For all corners alike. Returns the new count."""
    number = _entry(hole, evidence, count, motion)
    for corner in range(4):
        evidence.candidates[number].prior[corner] += prior
    return max(count, number + 1)


@inline
def _add_ring(hole: Hole, evidence: Evidence, count: int) -> int:
    for block in range(len(RING)):
        x, y = RING[block, 0], RING[block, 1]
        other = at_offset(hole, x >> 1, y >> 1)
        if other == OUTSIDE or evidence.ranks[other] == UNKNOWN or hole.field[other].mode == INTRA:
            continue
        number = _entry(hole, evidence, count, motion_of(hole.field[other], 2 * (y & 1) + (x & 1)))
        trust = evidence.beliefs.concealed if evidence.ranks[other] else 1.0
        for corner in range(4):
            evidence.candidates[number].prior[corner] += (
                trust * evidence.tables.ring_reach[block, corner]
            )
        count = max(count, number + 1)
    return count


@inline
def _add_earlier(hole: Hole, evidence: Evidence, count: int) -> int:
    """The last picture's vectors here and nearby; and the one here, changed as one nearby has."""
    beliefs, before = evidence.beliefs, hole.earlier_field[hole.number]
    blocks = 0 if before.mode == INTRA else 4 if before.mode == INTER4V else 1
    for block in range(blocks):
        motion = into_newest(motion_of(before, block))
        count = _add(hole, evidence, count, motion, beliefs.earlier / blocks)
    for side in range(4):
        other, block = beside(hole, side, 1), TOUCHING[side][0]
        if other == OUTSIDE or hole.earlier_field[other].mode == INTRA:
            continue
        then = into_newest(motion_of(hole.earlier_field[other], block))
        count = _add(hole, evidence, count, then, beliefs.earlier_nearby)
        if blocks and evidence.ranks[other] == 0 and hole.field[other].mode != INTRA:
            now, own = (
                into_newest(motion_of(hole.field[other], block)),
                into_newest(motion_of(before, 3 - block)),
            )
            motion = Motion(own.vx + now.vx - then.vx, own.vy + now.vy - then.vy, 0)
            count = _add(hole, evidence, count, motion, beliefs.accelerated)
    return count


@inline
def _summed(candidate: Record, sides: int) -> int:
    error = 0
    for side in range(4):
        error += candidate.side_error[side] * (sides >> side & 1)
    return error


@step
def best_on(evidence: Evidence, count: int, sides: int) -> int:
    """The candidate that fits best on the sides whose bits are set."""
    best = 0
    for number in range(1, count):
        if _summed(evidence.candidates[number], sides) < _summed(evidence.candidates[best], sides):
            best = number
    return best


@step
def _add_refined(hole: Hole, evidence: Evidence, count: int, sides: int) -> int:
    """Walks downhill from the candidate that fits best on `sides`: by whole pixels, then halves."""
    start = evidence.candidates[best_on(evidence, count, sides)]
    motion, least, gap = motion_in(start), _summed(start, sides), 2
    for _ in range(_MOST_STEPS if least else 0):
        centre = motion
        for point in range(len(PLUS)):
            near = Motion(
                centre.vx + gap * PLUS[point, 0], centre.vy + gap * PLUS[point, 1], centre.reference
            )
            error = 0
            for side in range(4):
                if sides >> side & 1 and error < least:
                    first, second = band_errors(
                        hole, side, evidence.bands, near, evidence.tables.taper
                    )
                    error += first + second
            if error < least:
                motion, least = near, error
        if motion == centre:
            if gap == 1:
                break
            gap = 1
    return _add(hole, evidence, count, motion, evidence.beliefs.refined)


@step
def gather(hole: Hole, evidence: Evidence, sides: int) -> int:
    """Fills `evidence.candidates`, and returns their count. `sides` has a bit for each band."""
    beliefs = evidence.beliefs
    count = _add(hole, evidence, 0, STILL, beliefs.still if sides else beliefs.still_in_the_dark)
    count = _add_earlier(hole, evidence, count)
    if not sides:
        return count
    count = _add_ring(hole, evidence, count)
    count = _add(
        hole, evidence, count, mean_of(all_into_newest(vectors_around(hole, True))), beliefs.mean
    )
    count = _add_refined(hole, evidence, count, sides)
    for side in range(4):
        # An intra neighbour brings no vector, so one is sought for it.
        if (
            sides >> side & 1
            and sides != 1 << side
            and hole.field[beside(hole, side, 1)].mode == INTRA
        ):
            count = _add_refined(hole, evidence, count, 1 << side)
    return count
