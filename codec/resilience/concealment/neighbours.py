"""Finds and combines the motion vectors of a lost macroblock's four neighbours.

A `FourMotions` here is in the order left, right, above, below. Vectors are in half pixels.
"""

from codec.base.jit import inline, subroutine
from codec.dsp.prediction import FourMotions, Motion
from codec.model.macroblock import STILL, motion_of
from codec.motion.median_prediction import median
from codec.resilience.concealment.holes import (
    ABOVE,
    BELOW,
    LEFT,
    RIGHT,
    Hole,
    arrived,
    clamp_to_picture,
    neighbour_on_side,
)

# For each side of a hole, these are the neighbour's two luma blocks that touch the hole.
TOUCHING_BLOCKS = ((1, 3), (0, 2), (2, 3), (0, 1))
# Vectors from more than this many macroblocks away say too little about the hole's motion.
_MAX_DISTANCE = 3
_INFINITY = 1 << 30


@inline
def divide_rounded(total: int, count: int) -> int:
    """Returns total / count, rounded to the nearest integer, with halves away from zero."""
    magnitude = (2 * abs(total) + count) // (2 * count)
    return -magnitude if total < 0 else magnitude


@inline
def scale_to_newest(motion: Motion) -> Motion:
    """Returns the vector scaled to point into the newest reference picture, at the same speed."""
    span = motion.reference + 1
    return (
        Motion(divide_rounded(motion.vx, span), divide_rounded(motion.vy, span), 0)
        if span > 1
        else motion
    )


@subroutine
def _vector_on(hole: Hole, side: int, distance: int) -> tuple[Motion, bool]:
    """Returns the vector of the macroblock `distance` away on `side`, and whether it arrived.

    The vector is the mean of those of the two luma blocks that face the hole. If they use different
    reference pictures, it is the vector into the newer one.
    """
    neighbour = neighbour_on_side(hole, side, distance)
    if not arrived(hole, neighbour):
        return STILL, False
    first = motion_of(hole.macroblocks[neighbour], TOUCHING_BLOCKS[side][0])
    second = motion_of(hole.macroblocks[neighbour], TOUCHING_BLOCKS[side][1])
    if first.reference != second.reference:
        return first if first.reference < second.reference else second, True
    return Motion(
        divide_rounded(first.vx + second.vx, 2),
        divide_rounded(first.vy + second.vy, 2),
        first.reference,
    ), True


@subroutine
def _common_motion(hole: Hole) -> Motion:
    """Returns the motion that the nearest received macroblocks have in common.

    Each component is the one nearest to zero among their vectors, or zero if their signs differ.
    The vectors are first scaled to the newest reference picture.
    """
    for distance in range(1, _MAX_DISTANCE + 1):
        low_x = low_y = _INFINITY
        high_x = high_y = -_INFINITY
        for side in range(4):
            motion, has_arrived = _vector_on(hole, side, distance)
            if has_arrived:
                vx, vy, _ = scale_to_newest(motion)
                low_x, high_x = min(low_x, vx), max(high_x, vx)
                low_y, high_y = min(low_y, vy), max(high_y, vy)
        if low_x != _INFINITY:
            return Motion(median(low_x, high_x, 0), median(low_y, high_y, 0), 0)
    return STILL


@inline
def _or_else(found: tuple[Motion, bool], default: Motion) -> Motion:
    """Returns the vector from `_vector_on` if its macroblock arrived, and otherwise `default`."""
    return found[0] if found[1] else default


@subroutine
def neighbour_vectors(hole: Hole, infers_missing: bool) -> FourMotions:
    """Returns the vectors of the neighbours to the left, to the right, above and below.

    An intra neighbour has a zero vector. A neighbour that is lost or outside the picture is given
    the common motion of the nearest received macroblocks if `infers_missing`, and otherwise zero.
    """
    default = clamp_to_picture(hole, _common_motion(hole)) if infers_missing else STILL
    return (
        _or_else(_vector_on(hole, LEFT, 1), default),
        _or_else(_vector_on(hole, RIGHT, 1), default),
        _or_else(_vector_on(hole, ABOVE, 1), default),
        _or_else(_vector_on(hole, BELOW, 1), default),
    )


@inline
def on_all_sides(motion: Motion) -> FourMotions:
    """Returns the same vector for all four sides."""
    return motion, motion, motion, motion


@inline
def scale_all_to_newest(neighbours: FourMotions) -> FourMotions:
    """Returns the four vectors, each scaled to the newest reference picture."""
    left, right, above, below = neighbours
    return (
        scale_to_newest(left),
        scale_to_newest(right),
        scale_to_newest(above),
        scale_to_newest(below),
    )


@inline
def with_references(neighbours: FourMotions, references: FourMotions) -> FourMotions:
    """Returns the displacements of `neighbours` with the reference indices of `references`."""
    left, right, above, below = neighbours
    return (
        Motion(left.vx, left.vy, references[0].reference),
        Motion(right.vx, right.vy, references[1].reference),
        Motion(above.vx, above.vy, references[2].reference),
        Motion(below.vx, below.vy, references[3].reference),
    )


@subroutine
def mean_motion(neighbours: FourMotions) -> Motion:
    """Returns the rounded mean of the four vectors, and of their reference indices."""
    vx = vy = reference = 0
    for motion in neighbours:
        vx = vx + motion.vx
        vy = vy + motion.vy
        reference = reference + motion.reference
    return Motion(divide_rounded(vx, 4), divide_rounded(vy, 4), divide_rounded(reference, 4))
