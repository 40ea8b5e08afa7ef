"""Implements concealment with the average of the neighbours' motion vectors."""

from typing import Literal

from codec.base.jit import subroutine
from codec.dsp.prediction import Motion
from codec.model.macroblock import set_motion
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, concealment_kernel, motion_compensate
from codec.resilience.concealment.neighbours import (
    mean_motion,
    neighbour_vectors,
    scale_all_to_newest,
)
from codec.resilience.concealment.temporal import FromNeighbours, VectorRecovery


class Average(FromNeighbours, VectorRecovery):
    """Motion-compensates with the mean of the four neighbours' motion vectors.

    Al-Mualla, Canagarajah and Bull 2002, 9.7.2. The mean is rounded to half a pixel. A vector into
    an older reference picture is first scaled to the newest one.
    """

    kind: Literal["average"] = "average"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, self.infers_missing)

    def recover_vectors(self, receivers: Receivers) -> None:
        _recover_vectors(receivers, self.infers_missing)


@subroutine
def _mean_vector(hole: Hole, infers_missing: bool) -> Motion:
    return mean_motion(scale_all_to_newest(neighbour_vectors(hole, infers_missing)))


@subroutine
def _fill(hole: Hole, infers_missing: bool) -> None:
    motion_compensate(hole, _mean_vector(hole, infers_missing))


@subroutine
def _set_vector(hole: Hole, infers_missing: bool) -> None:
    set_motion(hole.macroblocks[hole.number], _mean_vector(hole, infers_missing))


_recover_vectors = concealment_kernel(_set_vector)
_conceal = concealment_kernel(_fill)
