from typing import Literal

from codec.base.jit import kernel, step
from codec.dsp.prediction import Motion
from codec.model.macroblock import set_motion
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, copy_along, fill_each_hole
from codec.resilience.concealment.neighbours import all_into_newest, mean_of, vectors_around
from codec.resilience.concealment.temporal import FromNeighbours, VectorRecovery


class Average(FromNeighbours, VectorRecovery):
    """Copies along the mean of the four neighbours' vectors.

    Al-Mualla, Canagarajah and Bull 2002, 9.7.2. The mean is rounded to half a pixel. A vector into
    an older reference is first scaled to the newest.
    """

    kind: Literal["average"] = "average"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, self.infers)

    def recover_vectors(self, receivers: Receivers) -> None:
        _steer(receivers, self.infers)


@step
def _mean_vector(hole: Hole, infers: bool) -> Motion:
    return mean_of(all_into_newest(vectors_around(hole, infers)))


@step
def _fill(hole: Hole, infers: bool) -> None:
    copy_along(hole, _mean_vector(hole, infers))


@step
def _pick(hole: Hole, infers: bool) -> None:
    set_motion(hole.macroblocks[hole.number], _mean_vector(hole, infers))


@kernel
def _steer(receivers: Receivers, infers: bool) -> None:
    fill_each_hole(_pick, receivers, infers)


@kernel
def _conceal(receivers: Receivers, infers: bool) -> None:
    fill_each_hole(_fill, receivers, infers)
