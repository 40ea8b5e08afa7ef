"""Collects the candidate motion vectors of a lost macroblock.

Each candidate has a prior weight and a prediction error for each of the hole's four corners.
Throughout, `count` is the number of candidates so far, and `sides` is a mask with a bit for each
side of the hole. The functions that add candidates write `workspace.candidates` in place.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers, Record, Records
from codec.base.jit import inline, subroutine
from codec.dsp.prediction import Motion
from codec.model.macroblock import INTER4V, INTRA, STILL, motion_of
from codec.motion.search.matching import PLUS
from codec.resilience.concealment.best import constants
from codec.resilience.concealment.best.bands import UNIT_ERROR, band_errors
from codec.resilience.concealment.best.geometry import RING, RING_WEIGHTS
from codec.resilience.concealment.holes import OUTSIDE, Hole, neighbour_at, neighbour_on_side
from codec.resilience.concealment.neighbours import TOUCHING_BLOCKS, scale_to_newest

CANDIDATE = np.dtype(
    [
        ("vx", np.int64),
        ("vy", np.int64),
        ("reference", np.int64),
        # The weight at each corner, before the error is taken into account.
        ("prior", np.float64, (4,)),
        # The mean absolute error in the bands, weighted for each corner.
        ("error", np.float64, (4,)),
        # The weighted SAD of the band on each side.
        ("side_error", np.int64, (4,)),
        # The final weight at each corner. These sum to 1 over the candidates.
        ("share", np.float64, (4,)),
    ]
)
# There is room for the zero vector, eight vectors of the previous picture, those of the ring, five
# refined vectors, and spatial interpolation.
MAX_CANDIDATES = 1 + 8 + len(RING) + 5 + 1

# This marks, in `Workspace.passes`, a lost macroblock that has not been concealed yet.
NOT_FILLED = 1 << 30

_MAX_REFINEMENT_STEPS = 6
_ALL_SIDES = 0b1111


class Workspace(NamedTuple):
    """The working arrays of the method, which are allocated once and reused for every hole."""

    # (macroblocks,): the pass in which each was concealed, 0 if it arrived, or NOT_FILLED.
    passes: Integers
    # (MAX_CANDIDATES,) records of the type CANDIDATE, with vectors in half pixels.
    candidates: Records
    # (4 × 64,): the luma of the hole's four bands.
    bands: Bytes
    # (8, 4): the weight of each half band at each corner. It is zero for a band that is not known.
    band_weights: Floats


@inline
def candidate_motion(candidate: Record) -> Motion:
    """Returns a candidate's motion vector."""
    return Motion(candidate.vx, candidate.vy, candidate.reference)


@inline
def _has_side(workspace: Workspace, side: int) -> bool:
    return bool(workspace.band_weights[2 * side, 0] > 0)


@subroutine
def _find_or_insert(hole: Hole, workspace: Workspace, count: int, motion: Motion) -> int:
    """Returns the index of the candidate whose vector is `motion`.

    If none of the first `count` has it, a candidate is written at index `count`, with a zero prior
    and with its errors measured on the known bands.
    """
    for number in range(count):
        if candidate_motion(workspace.candidates[number]) == motion:
            return number
    candidate = workspace.candidates[count]
    candidate.vx, candidate.vy, candidate.reference = motion
    for corner in range(4):
        candidate.prior[corner] = candidate.error[corner] = candidate.side_error[corner] = 0
    for side in range(4):
        if _has_side(workspace, side):
            first, second = band_errors(hole, side, workspace.bands, motion)
            candidate.side_error[side] = first + second
            for corner in range(4):
                weighted = workspace.band_weights[2 * side, corner] * first
                weighted += workspace.band_weights[2 * side + 1, corner] * second
                candidate.error[corner] += weighted / UNIT_ERROR
    return count


@subroutine
def _add(hole: Hole, workspace: Workspace, count: int, motion: Motion, prior: float) -> int:
    """Adds `prior` to all four corners of the candidate for `motion`. Returns the new count."""
    number = _find_or_insert(hole, workspace, count, motion)
    for corner in range(4):
        workspace.candidates[number].prior[corner] += prior
    return max(count, number + 1)


@inline
def _add_ring(hole: Hole, workspace: Workspace, count: int) -> int:
    """Adds the vectors of the twelve 8×8 blocks around the hole, and returns the new count.

    Blocks that are intra, outside the picture or not yet concealed are left out.
    """
    for block in range(len(RING)):
        x, y = RING[block, 0], RING[block, 1]
        neighbour = neighbour_at(hole, x >> 1, y >> 1)
        if (
            neighbour == OUTSIDE
            or workspace.passes[neighbour] == NOT_FILLED
            or hole.macroblocks[neighbour].mode == INTRA
        ):
            continue
        number = _find_or_insert(
            hole, workspace, count, motion_of(hole.macroblocks[neighbour], 2 * (y & 1) + (x & 1))
        )
        prior = constants.CONCEALED_PRIOR if workspace.passes[neighbour] else 1.0
        for corner in range(4):
            workspace.candidates[number].prior[corner] += prior * RING_WEIGHTS[block, corner]
        count = max(count, number + 1)
    return count


@inline
def _add_previous(hole: Hole, workspace: Workspace, count: int) -> int:
    """Adds the previous picture's vectors at and beside the hole. Returns the new count."""
    previous = hole.previous_macroblocks[hole.number]
    blocks = 0 if previous.mode == INTRA else 4 if previous.mode == INTER4V else 1
    for block in range(blocks):
        motion = scale_to_newest(motion_of(previous, block))
        count = _add(hole, workspace, count, motion, constants.PREVIOUS_PRIOR / blocks)
    for side in range(4):
        neighbour = neighbour_on_side(hole, side, 1)
        if neighbour != OUTSIDE and hole.previous_macroblocks[neighbour].mode != INTRA:
            motion = scale_to_newest(
                motion_of(hole.previous_macroblocks[neighbour], TOUCHING_BLOCKS[side][0])
            )
            count = _add(hole, workspace, count, motion, constants.PREVIOUS_NEIGHBOUR_PRIOR)
    return count


@inline
def _error_on_sides(candidate: Record, sides: int) -> int:
    """Returns the sum of a candidate's band errors on `sides`."""
    error = 0
    for side in range(4):
        error += candidate.side_error[side] * (sides >> side & 1)
    return error


@subroutine
def best_on_sides(workspace: Workspace, count: int, sides: int) -> int:
    """Returns the index of the candidate with the least band error on `sides`."""
    best = 0
    for number in range(1, count):
        if _error_on_sides(workspace.candidates[number], sides) < _error_on_sides(
            workspace.candidates[best], sides
        ):
            best = number
    return best


@subroutine
def _add_refined(hole: Hole, workspace: Workspace, count: int, sides: int) -> int:
    """Refines the best candidate on `sides` by a local search, and adds the resulting vector.

    The search steps by whole pixels and then by half pixels. Returns the new count.
    """
    start = workspace.candidates[best_on_sides(workspace, count, sides)]
    motion = candidate_motion(start)
    least_error = _error_on_sides(start, sides)
    step_size = 2
    for _ in range(_MAX_REFINEMENT_STEPS if least_error else 0):
        centre = motion
        for point in range(len(PLUS)):
            vx = centre.vx + step_size * PLUS[point, 0]
            vy = centre.vy + step_size * PLUS[point, 1]
            probe = Motion(vx, vy, centre.reference)
            error = 0
            for side in range(4):
                if sides >> side & 1 and error < least_error:
                    first, second = band_errors(hole, side, workspace.bands, probe)
                    error += first + second
            if error < least_error:
                motion = probe
                least_error = error
        if motion == centre:
            if step_size == 1:
                break
            step_size = 1
    return _add(hole, workspace, count, motion, constants.REFINED_PRIOR)


@inline
def is_exact(workspace: Workspace, number: int) -> bool:
    """Returns whether candidate `number` predicts every known band without error."""
    return _error_on_sides(workspace.candidates[number], _ALL_SIDES) == 0


@subroutine
def gather_candidates(hole: Hole, workspace: Workspace, sides: int) -> int:
    """Fills `workspace.candidates` for a hole whose known bands are `sides`. Returns their count.

    If all the neighbours have the same vector, and it predicts every band exactly, that is the only
    candidate.
    """
    count = _add_ring(hole, workspace, 0) if sides else 0
    if count == 1 and is_exact(workspace, 0):
        return count
    count = _add(hole, workspace, count, STILL, constants.ZERO_VECTOR_PRIOR)
    count = _add_previous(hole, workspace, count)
    if not sides:
        return count
    count = _add_refined(hole, workspace, count, sides)
    for side in range(4):
        # An intra neighbour has no vector to offer, so search for one that fits its band alone.
        one_of_several = sides >> side & 1 and sides != 1 << side
        if one_of_several and hole.macroblocks[neighbour_on_side(hole, side, 1)].mode == INTRA:
            count = _add_refined(hole, workspace, count, 1 << side)
    return count
