from typing import Literal

from codec.base.jit import inline, kernel, step
from codec.dsp.prediction import Motion
from codec.model.macroblock import STILL, motion_of, set_motion
from codec.model.receivers import Receivers
from codec.motion.median_prediction import median
from codec.resilience.concealment.holes import (
    ABOVE,
    OUTSIDE,
    Hole,
    arrived,
    at_offset,
    beside,
    copy_along,
    fill_each_hole,
)
from codec.resilience.concealment.temporal import VectorRecovery


class Median(VectorRecovery):
    """Copies along the median of the vectors to the left, above and above right.

    Côté 1999, 3.6.2. The vector is zero if the macroblock above is lost too, or outside the
    picture. The thesis leaves the rest open; here a lost neighbour to the left counts with the
    vector that concealed it, and an intra neighbour or one outside the picture as zero. Of four
    vectors, that of the nearest block counts; references have their own median.
    """

    kind: Literal["median"] = "median"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers)

    def recover_vectors(self, receivers: Receivers) -> None:
        _steer(receivers)


@inline
def _vector_at(hole: Hole, across: int, down: int, block: int) -> Motion:
    other = at_offset(hole, across, down)
    return STILL if other == OUTSIDE else motion_of(hole.macroblocks[other], block)


@inline
def _pick(hole: Hole, _: None) -> None:
    if arrived(hole, beside(hole, ABOVE, 1)):
        a, b, c = _vector_at(hole, -1, 0, 1), _vector_at(hole, 0, -1, 2), _vector_at(hole, 1, -1, 2)
        reference = median(a.reference, b.reference, c.reference)
        motion = Motion(median(a.vx, b.vx, c.vx), median(a.vy, b.vy, c.vy), reference)
        set_motion(hole.macroblocks[hole.number], motion)


@step
def _fill(hole: Hole, _: None) -> None:
    _pick(hole, None)
    copy_along(hole, motion_of(hole.macroblocks[hole.number], 0))


@kernel
def _steer(receivers: Receivers) -> None:
    fill_each_hole(_pick, receivers, None)


@kernel
def _conceal(receivers: Receivers) -> None:
    fill_each_hole(_fill, receivers, None)
