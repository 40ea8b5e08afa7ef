"""Measures how well a prediction of a lost macroblock matches the pixels around it.

This is boundary matching, as in Al-Mualla, Canagarajah and Bull 2002, 9.7.2.
"""

from codec.base.jit import subroutine
from codec.dsp.differences import absolute_error
from codec.dsp.prediction import FourMotions, Motion, predict_luma, whole_picture
from codec.dsp.simd import load, rectangle
from codec.resilience.concealment.holes import (
    ABOVE,
    BELOW,
    LEFT,
    RIGHT,
    Hole,
    arrived,
    neighbour_on_side,
)

_load_column, _ = rectangle(16, 1)


@subroutine
def side_mismatch(hole: Hole) -> int:
    """Returns the SAD between the hole's outermost luma pixels and the pixels next to them.

    Only the sides whose neighbour arrived are counted.
    """
    picture = hole.picture
    width = hole.place.width
    at = hole.place.y * width + hole.place.x
    error = 0
    for side, outer in ((ABOVE, at - width), (BELOW, at + 16 * width)):
        if arrived(hole, neighbour_on_side(hole, side, 1)):
            inner = at if side == ABOVE else outer - width
            error += absolute_error(load(picture, outer, 16), load(picture, inner, 16))
    for side, outer in ((LEFT, at - 1), (RIGHT, at + 16)):
        if arrived(hole, neighbour_on_side(hole, side, 1)):
            inner = at if side == LEFT else outer - 1
            error += absolute_error(
                _load_column(picture, outer, width), _load_column(picture, inner, width)
            )
    return error


@subroutine
def best_matching(hole: Hole, candidates: FourMotions) -> Motion:
    """Returns the candidate vector with the least `side_mismatch`, or the earliest of equals.

    It may overwrite the hole's luma with trial predictions.
    """
    best = candidates[0]
    least_error = -1
    if best == candidates[1] and best == candidates[2] and best == candidates[3]:
        return best
    for number in range(4):
        motion = candidates[number]
        is_duplicate = False
        for earlier in range(number):
            is_duplicate |= candidates[earlier] == motion
        if not is_duplicate:
            predict_luma(
                hole.picture, hole.reference_list, whole_picture(hole.place), hole.place, motion
            )
            error = side_mismatch(hole)
            if least_error < 0 or error < least_error:
                best = motion
                least_error = error
    return best
