from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from codec.base.arrays import Floats
from codec.base.jit import kernel, step
from codec.dsp.scratch import scratch
from codec.model.receivers import Receivers
from codec.resilience.concealment.blending import (
    PIXELS,
    WHOLE,
    Sums,
    add_filling,
    clear,
    fill_with,
    on_all_planes,
)
from codec.resilience.concealment.holes import Hole, copy_along, fill_each_hole
from codec.resilience.concealment.neighbours import all_into_newest, uniform, vectors_around
from codec.resilience.concealment.side_match import best_matching
from codec.resilience.concealment.temporal import FromNeighbours
from codec.resilience.concealment.warp import LINEAR, POSITIONS, logistic_ramp, warp


class BmMfi(FromNeighbours):
    """Blends `mfi` with `boundary-match`: half of each at the border, `mfi` alone in the middle.

    Al-Mualla, Canagarajah and Bull 2002, 10.3. The weight of `mfi` is (g(x) g(y) + 1) / 2, where g
    rises along a logistic curve from 0 at either side to 1 in the middle.
    """

    kind: Literal["bm-mfi"] = "bm-mfi"
    delta: float = Field(1, ge=1, le=20, description="the steepness of g")

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, _plan(self.infers, self.delta))


class _Plan(NamedTuple):
    infers: bool
    ramp: Floats
    of_field: Sums
    of_matching: Sums


@cache
def _plan(infers: bool, delta: float) -> _Plan:
    rise = 1 - logistic_ramp(2 * np.minimum(POSITIONS, 1 - POSITIONS), delta)
    of_field = on_all_planes(*((np.outer(part, part) + 1) / 2 for part in (rise[:16], rise[16:])))
    return _Plan(infers, LINEAR, of_field, WHOLE - of_field)


@step
def _fill(hole: Hole, plan: _Plan) -> None:
    around, sums = vectors_around(hole, plan.infers), scratch(PIXELS, np.int32)
    matched, newest = best_matching(hole, around), all_into_newest(around)
    copy_along(hole, matched)
    if newest == uniform(matched):
        return
    clear(sums)
    add_filling(sums, hole, plan.of_matching)
    warp(hole, newest, plan.ramp)
    add_filling(sums, hole, plan.of_field)
    fill_with(hole, sums)


@kernel
def _conceal(receivers: Receivers, plan: _Plan) -> None:
    fill_each_hole(_fill, receivers, plan)
