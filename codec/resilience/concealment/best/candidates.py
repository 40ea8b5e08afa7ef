"""The vectors that a hole may have had, each with a prior and an error for each corner."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers, Record, Records
from codec.base.jit import inline, step
from codec.dsp.prediction import Motion
from codec.model.macroblock import INTER4V, INTRA, STILL, motion_of
from codec.motion.search.matching import PLUS
from codec.resilience.concealment.best import beliefs
from codec.resilience.concealment.best.bands import UNIT_ERROR, band_errors
from codec.resilience.concealment.best.geometry import RING, RING_REACH
from codec.resilience.concealment.holes import OUTSIDE, Hole, at_offset, beside
from codec.resilience.concealment.neighbours import TOUCHING, into_newest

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
# No motion, eight earlier vectors, the ring's, five refined ones, and spatial interpolation.
MOST_CANDIDATES = 1 + 8 + len(RING) + 5 + 1

# A macroblock's rank says when it became known: 0 if it arrived, and this if it is not yet.
UNKNOWN = 1 << 30

_MOST_STEPS = 6
_ALL_SIDES = 0b1111


class Evidence(NamedTuple):
    ranks: Integers
    candidates: Records
    # The hole's four bands; and how much each half says of each corner, zero if it is unknown.
    bands: Bytes
    reach: Floats


@inline
def motion_in(candidate: Record) -> Motion:
    return Motion(candidate.vx, candidate.vy, candidate.reference)


@inline
def _has_side(evidence: Evidence, side: int) -> bool:
    return bool(evidence.reach[2 * side, 0] > 0)


@step
def _entry(hole: Hole, evidence: Evidence, count: int, motion: Motion) -> int:
    """Where `motion` is among the first `count`; else `count`, where it is put and measured."""
    for number in range(count):
        if motion_in(evidence.candidates[number]) == motion:
            return number
    candidate = evidence.candidates[count]
    candidate.vx, candidate.vy, candidate.reference = motion
    for corner in range(4):
        candidate.prior[corner] = candidate.error[corner] = candidate.side_error[corner] = 0
    for side in range(4):
        if _has_side(evidence, side):
            first, second = band_errors(hole, side, evidence.bands, motion)
            candidate.side_error[side] = first + second
            for corner in range(4):
                seen = evidence.reach[2 * side, corner] * first
                seen += evidence.reach[2 * side + 1, corner] * second
                candidate.error[corner] += seen / UNIT_ERROR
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
        if (
            other == OUTSIDE
            or evidence.ranks[other] == UNKNOWN
            or hole.macroblocks[other].mode == INTRA
        ):
            continue
        number = _entry(
            hole, evidence, count, motion_of(hole.macroblocks[other], 2 * (y & 1) + (x & 1))
        )
        trust = beliefs.CONCEALED_PRIOR if evidence.ranks[other] else 1.0
        for corner in range(4):
            evidence.candidates[number].prior[corner] += trust * RING_REACH[block, corner]
        count = max(count, number + 1)
    return count


@inline
def _add_earlier(hole: Hole, evidence: Evidence, count: int) -> int:
    """The last picture's vectors, here and on each side."""
    before = hole.previous_macroblocks[hole.number]
    blocks = 0 if before.mode == INTRA else 4 if before.mode == INTER4V else 1
    for block in range(blocks):
        motion = into_newest(motion_of(before, block))
        count = _add(hole, evidence, count, motion, beliefs.EARLIER_PRIOR / blocks)
    for side in range(4):
        other = beside(hole, side, 1)
        if other != OUTSIDE and hole.previous_macroblocks[other].mode != INTRA:
            motion = into_newest(motion_of(hole.previous_macroblocks[other], TOUCHING[side][0]))
            count = _add(hole, evidence, count, motion, beliefs.EARLIER_NEARBY_PRIOR)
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
            vx, vy = centre.vx + gap * PLUS[point, 0], centre.vy + gap * PLUS[point, 1]
            near, error = Motion(vx, vy, centre.reference), 0
            for side in range(4):
                if sides >> side & 1 and error < least:
                    first, second = band_errors(hole, side, evidence.bands, near)
                    error += first + second
            if error < least:
                motion, least = near, error
        if motion == centre:
            if gap == 1:
                break
            gap = 1
    return _add(hole, evidence, count, motion, beliefs.REFINED_PRIOR)


@inline
def is_exact(evidence: Evidence, number: int) -> bool:
    return _summed(evidence.candidates[number], _ALL_SIDES) == 0


@step
def gather(hole: Hole, evidence: Evidence, sides: int) -> int:
    """Fills `evidence.candidates`, and returns their count. `sides` has a bit for each band.

    If all neighbours have one vector, which explains every band exactly, that is the only one.
    """
    count = _add_ring(hole, evidence, 0) if sides else 0
    if count == 1 and is_exact(evidence, 0):
        return count
    count = _add_earlier(hole, evidence, _add(hole, evidence, count, STILL, beliefs.STILL_PRIOR))
    if not sides:
        return count
    count = _add_refined(hole, evidence, count, sides)
    for side in range(4):
        # An intra neighbour brings no vector, so one is sought for it.
        one_of_several = sides >> side & 1 and sides != 1 << side
        if one_of_several and hole.macroblocks[beside(hole, side, 1)].mode == INTRA:
            count = _add_refined(hole, evidence, count, 1 << side)
    return count
