"""The vectors around a hole."""

from typing import NamedTuple

from codec.concealment.holes import ABOVE, BELOW, LEFT, OUTSIDE, RIGHT, Hole, arrived, beside
from codec.h263.macroblock import INTRA, STILL, motion_of
from codec.jit import inline, step
from codec.pixels.prediction import FourMotions, Motion

# For each side of a hole, the two blocks of the neighbour there that touch it.
TOUCHING = ((1, 3), (0, 2), (2, 3), (0, 1))
# Vectors from further away, in macroblocks, tell too little.
_FARTHEST = 3


class Around(NamedTuple):
    # To the left, to the right, above and below.
    motions: FourMotions
    # The weight of the first two, in halves; the last two have the rest.
    across: int


@inline
def divided(total: int, count: int) -> int:
    """To the nearest whole number, halves away from zero."""
    magnitude = (2 * abs(total) + count) // (2 * count)
    return -magnitude if total < 0 else magnitude


@step
def _vector_on(hole: Hole, side: int, farthest: int) -> tuple[Motion, bool]:
    """Of the nearest inter macroblock that arrived: the mean of its two blocks on this side."""
    for distance in range(1, farthest + 1):
        other = beside(hole, side, distance)
        if other == OUTSIDE:
            break
        if arrived(hole, other) and hole.field[other].mode != INTRA:
            a = motion_of(hole.field[other], TOUCHING[side][0])
            b = motion_of(hole.field[other], TOUCHING[side][1])
            if a.reference != b.reference:
                return a if a.reference < b.reference else b, True
            return Motion(divided(a.vx + b.vx, 2), divided(a.vy + b.vy, 2), a.reference), True
    return STILL, False


@step
def vectors_around(hole: Hole, looks_further: bool) -> Around:
    """By the book's rule, a neighbour without a vector counts as still.

    If it `looks_further`, the mean of the others stands in, and a pair of which neither has a
    vector gets no weight. Only if no neighbour has one are further macroblocks asked.
    """
    for farthest in range(1, _FARTHEST + 1):
        across = _vector_on(hole, LEFT, farthest), _vector_on(hole, RIGHT, farthest)
        found = (*across, _vector_on(hole, ABOVE, farthest), _vector_on(hole, BELOW, farthest))
        vx = vy = count = 0
        for motion, exists in found:
            newest = into_newest(motion)
            vx, vy, count = vx + newest.vx, vy + newest.vy, count + exists
        if count or not looks_further:
            other = Motion(divided(vx, count), divided(vy, count), 0) if looks_further else STILL
            (a, has_a), (b, has_b), (c, has_c), (d, has_d) = found
            motions = (
                a if has_a else other,
                b if has_b else other,
                c if has_c else other,
                d if has_d else other,
            )
            return Around(motions, 1 + looks_further * (int(has_a or has_b) - int(has_c or has_d)))
    return uniform(STILL)


@inline
def uniform(motion: Motion) -> Around:
    return Around((motion, motion, motion, motion), 1)


@inline
def into_newest(motion: Motion) -> Motion:
    """The same speed, over one picture."""
    span = motion.reference + 1
    return Motion(divided(motion.vx, span), divided(motion.vy, span), 0) if span > 1 else motion


@inline
def all_into_newest(around: Around) -> Around:
    a, b, c, d = around.motions
    return Around((into_newest(a), into_newest(b), into_newest(c), into_newest(d)), around.across)


@inline
def all_into(around: Around, reference: int) -> Around:
    """The same displacements, in another reference."""
    a, b, c, d = around.motions
    first = Motion(a.vx, a.vy, reference), Motion(b.vx, b.vy, reference)
    return Around(
        (*first, Motion(c.vx, c.vy, reference), Motion(d.vx, d.vy, reference)), around.across
    )


@step
def mean_of(around: Around) -> Motion:
    vx = vy = reference = 0
    for side in range(4):
        motion, weight = around.motions[side], around.across if side < 2 else 2 - around.across
        vx, vy = vx + weight * motion.vx, vy + weight * motion.vy
        reference += weight * motion.reference
    return Motion(divided(vx, 4), divided(vy, 4), divided(reference, 4))
