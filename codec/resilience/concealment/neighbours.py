"""The vectors around a hole: to the left, to the right, above and below."""

from codec.base.jit import inline, step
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
    beside,
    kept_inside,
)

# For each side of a hole, the two blocks of the neighbour there that touch it.
TOUCHING = ((1, 3), (0, 2), (2, 3), (0, 1))
# Vectors from further away, in macroblocks, tell too little.
_FARTHEST = 3
_ANY = 1 << 30


@inline
def divided(total: int, count: int) -> int:
    """To the nearest whole number, halves away from zero."""
    magnitude = (2 * abs(total) + count) // (2 * count)
    return -magnitude if total < 0 else magnitude


@inline
def into_newest(motion: Motion) -> Motion:
    """The same speed, over one picture."""
    span = motion.reference + 1
    return Motion(divided(motion.vx, span), divided(motion.vy, span), 0) if span > 1 else motion


@step
def _vector_on(hole: Hole, side: int, distance: int) -> tuple[Motion, bool]:
    """The mean of a macroblock's two blocks that face the hole, and whether it arrived."""
    other = beside(hole, side, distance)
    if not arrived(hole, other):
        return STILL, False
    a = motion_of(hole.macroblocks[other], TOUCHING[side][0])
    b = motion_of(hole.macroblocks[other], TOUCHING[side][1])
    if a.reference != b.reference:
        return a if a.reference < b.reference else b, True
    return Motion(divided(a.vx + b.vx, 2), divided(a.vy + b.vy, 2), a.reference), True


@step
def _agreed(hole: Hole) -> Motion:
    """In each component, the motion that the nearest macroblocks that arrived all have at least."""
    for distance in range(1, _FARTHEST + 1):
        low_x = low_y = _ANY
        high_x = high_y = -_ANY
        for side in range(4):
            motion, exists = _vector_on(hole, side, distance)
            if exists:
                vx, vy, _ = into_newest(motion)
                low_x, high_x = min(low_x, vx), max(high_x, vx)
                low_y, high_y = min(low_y, vy), max(high_y, vy)
        if low_x != _ANY:
            return Motion(median(low_x, high_x, 0), median(low_y, high_y, 0), 0)
    return STILL


@inline
def _or_else(found: tuple[Motion, bool], stand_in: Motion) -> Motion:
    return found[0] if found[1] else stand_in


@step
def vectors_around(hole: Hole, infers: bool) -> FourMotions:
    """An intra neighbour is still. So is one that is lost or outside, unless this `infers` it."""
    other = kept_inside(hole, _agreed(hole)) if infers else STILL
    return (
        _or_else(_vector_on(hole, LEFT, 1), other),
        _or_else(_vector_on(hole, RIGHT, 1), other),
        _or_else(_vector_on(hole, ABOVE, 1), other),
        _or_else(_vector_on(hole, BELOW, 1), other),
    )


@inline
def uniform(motion: Motion) -> FourMotions:
    return motion, motion, motion, motion


@inline
def all_into_newest(around: FourMotions) -> FourMotions:
    a, b, c, d = around
    return into_newest(a), into_newest(b), into_newest(c), into_newest(d)


@inline
def with_references(around: FourMotions, ages: FourMotions) -> FourMotions:
    """The displacements of the one, into the references of the other."""
    (a, b, c, d), (e, f, g, h) = around, ages
    across = Motion(a.vx, a.vy, e.reference), Motion(b.vx, b.vy, f.reference)
    return (*across, Motion(c.vx, c.vy, g.reference), Motion(d.vx, d.vy, h.reference))


@step
def mean_of(around: FourMotions) -> Motion:
    vx = vy = reference = 0
    for motion in around:
        vx, vy, reference = vx + motion.vx, vy + motion.vy, reference + motion.reference
    return Motion(divided(vx, 4), divided(vy, 4), divided(reference, 4))
