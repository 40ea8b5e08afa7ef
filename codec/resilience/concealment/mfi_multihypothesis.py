from typing import Literal, NamedTuple

import numpy as np

from codec.base.arrays import Floats
from codec.base.jit import kernel, step
from codec.dsp.scratch import scratch
from codec.model.receivers import Receivers
from codec.resilience.concealment.blending import PIXELS, WHOLE, Sums, add_filling, clear, fill_with
from codec.resilience.concealment.holes import Hole, fill_each_hole
from codec.resilience.concealment.neighbours import uniform, vectors_around, with_references
from codec.resilience.concealment.temporal import FromNeighbours
from codec.resilience.concealment.warp import LINEAR, warp


class MfiMultihypothesis(FromNeighbours):
    """The mean of `mfi` in each of the four neighbours' reference pictures.

    Al-Mualla, Canagarajah and Bull 2002, 10.5.4. With one reference it is `mfi`.
    """

    kind: Literal["mfi-multihypothesis"] = "mfi-multihypothesis"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, _Plan(self.infers, LINEAR, _QUARTER))


_QUARTER = np.full(PIXELS, WHOLE // 4, np.int32)


class _Plan(NamedTuple):
    infers: bool
    ramp: Floats
    quarter: Sums


@step
def _fill(hole: Hole, plan: _Plan) -> None:
    around, sums = vectors_around(hole, plan.infers), scratch(PIXELS, np.int32)
    clear(sums)
    drawn = -1
    for motion in around:
        if motion.reference != drawn:
            drawn = motion.reference
            warp(hole, with_references(around, uniform(motion)), plan.ramp)
        add_filling(sums, hole, plan.quarter)
    fill_with(hole, sums)


@kernel
def _conceal(receivers: Receivers, plan: _Plan) -> None:
    fill_each_hole(_fill, receivers, plan)
