"""Implements concealment with the median of the neighbours' motion vectors."""

from typing import Literal

from codec.base.jit import inline, subroutine
from codec.dsp.prediction import Motion
from codec.model.macroblock import STILL, motion_of, set_motion
from codec.model.receivers import Receivers
from codec.motion.median_prediction import median
from codec.resilience.concealment.holes import (
    ABOVE,
    OUTSIDE,
    Hole,
    arrived,
    concealment_kernel,
    motion_compensate,
    neighbour_at,
    neighbour_on_side,
)
from codec.resilience.concealment.temporal import VectorRecovery


class Median(VectorRecovery):
    """Motion-compensates with the median of the vectors to the left, above and above right.

    Côté 1999, 3.6.2. The vector is zero if the macroblock above is lost too, or is outside the
    picture. The thesis leaves the other cases open. Here, a lost neighbour to the left contributes
    the vector that concealed it, and a neighbour that is intra or outside the picture contributes
    zero. A neighbour with four vectors contributes that of its nearest block. The reference picture
    is the median of the three neighbours' reference indices.
    """

    kind: Literal["median"] = "median"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, None)

    def recover_vectors(self, receivers: Receivers) -> None:
        _recover_vectors(receivers, None)


@inline
def _vector_at(hole: Hole, dx: int, dy: int, block: int) -> Motion:
    """Returns the vector of one luma block of a neighbour, or zero outside the picture."""
    neighbour = neighbour_at(hole, dx, dy)
    return STILL if neighbour == OUTSIDE else motion_of(hole.macroblocks[neighbour], block)


@inline
def _set_vector(hole: Hole, _: None) -> None:
    """Stores the median vector in the hole's record, if the macroblock above arrived."""
    if arrived(hole, neighbour_on_side(hole, ABOVE, 1)):
        left = _vector_at(hole, -1, 0, 1)
        above = _vector_at(hole, 0, -1, 2)
        above_right = _vector_at(hole, 1, -1, 2)
        reference = median(left.reference, above.reference, above_right.reference)
        vx = median(left.vx, above.vx, above_right.vx)
        vy = median(left.vy, above.vy, above_right.vy)
        motion = Motion(vx, vy, reference)
        set_motion(hole.macroblocks[hole.number], motion)


@subroutine
def _fill(hole: Hole, _: None) -> None:
    _set_vector(hole, None)
    motion_compensate(hole, motion_of(hole.macroblocks[hole.number], 0))


_recover_vectors = concealment_kernel(_set_vector)
_conceal = concealment_kernel(_fill)
