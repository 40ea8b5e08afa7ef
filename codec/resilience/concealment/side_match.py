"""How well what fills a hole joins its surroundings (Al-Mualla et al. 2002, 9.7.2)."""

from codec.base.jit import step
from codec.dsp.differences import absolute_error
from codec.dsp.prediction import FourMotions, Motion, predict_luma, whole_picture
from codec.dsp.vectors import load, rectangle
from codec.resilience.concealment.holes import ABOVE, BELOW, LEFT, RIGHT, Hole, arrived, beside

_load_column, _ = rectangle(16, 1)


@step
def side_mismatch(hole: Hole) -> int:
    """The SAD of the hole's outermost luma from the pixels next to it, where those arrived."""
    picture, width = hole.picture, hole.place.width
    at, error = hole.place.y * width + hole.place.x, 0
    for side, outer in ((ABOVE, at - width), (BELOW, at + 16 * width)):
        if arrived(hole, beside(hole, side, 1)):
            inner = at if side == ABOVE else outer - width
            error += absolute_error(load(picture, outer, 16), load(picture, inner, 16))
    for side, outer in ((LEFT, at - 1), (RIGHT, at + 16)):
        if arrived(hole, beside(hole, side, 1)):
            inner = at if side == LEFT else outer - 1
            error += absolute_error(
                _load_column(picture, outer, width), _load_column(picture, inner, width)
            )
    return error


@step
def best_matching(hole: Hole, candidates: FourMotions) -> Motion:
    """Ties go to the earlier. It draws in the hole."""
    best, least = candidates[0], -1
    if best == candidates[1] and best == candidates[2] and best == candidates[3]:
        return best
    for number in range(4):
        motion, repeated = candidates[number], False
        for earlier in range(number):
            repeated |= candidates[earlier] == motion
        if not repeated:
            predict_luma(
                hole.picture, hole.reference_list, whole_picture(hole.place), hole.place, motion
            )
            error = side_mismatch(hole)
            if least < 0 or error < least:
                best, least = motion, error
    return best
