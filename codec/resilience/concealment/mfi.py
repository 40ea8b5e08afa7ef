from typing import Literal, NamedTuple

from pydantic import Field

from codec.base.arrays import Floats
from codec.base.jit import kernel, step
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, fill_each_hole
from codec.resilience.concealment.neighbours import all_into_newest, vectors_around
from codec.resilience.concealment.temporal import FromNeighbours
from codec.resilience.concealment.warp import LINEAR, POSITIONS, logistic_ramp, warp


class Mfi(FromNeighbours):
    """Motion field interpolation: each pixel has its own vector, between the four neighbours'.

    Al-Mualla, Canagarajah and Bull 2002, 10.2: v = ½ [h(x) left + (1 − h(x)) right + h(y) above +
    (1 − h(y)) below], for x and y from 0 to 1 across the hole. Pixels are read bilinearly, and a
    vector into an older reference is first scaled to the newest.
    """

    kind: Literal["mfi"] = "mfi"
    gamma: float | None = Field(
        None, ge=1, le=20, description="the steepness of a logistic h, which is otherwise linear"
    )

    def predict(self, receivers: Receivers) -> None:
        ramp = logistic_ramp(POSITIONS, self.gamma) if self.gamma else LINEAR
        _conceal(receivers, _Plan(self.infers, ramp))


class _Plan(NamedTuple):
    infers: bool
    ramp: Floats


@step
def _fill(hole: Hole, plan: _Plan) -> None:
    warp(hole, all_into_newest(vectors_around(hole, plan.infers)), plan.ramp)


@kernel
def _conceal(receivers: Receivers, plan: _Plan) -> None:
    fill_each_hole(_fill, receivers, plan)
