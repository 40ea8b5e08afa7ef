from typing import Literal, NamedTuple, get_args

from pydantic import Field

from codec.base.arrays import Floats
from codec.base.jit import kernel, step
from codec.dsp.prediction import FourMotions, Motion
from codec.model.macroblock import STILL
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, fill_each_hole
from codec.resilience.concealment.neighbours import (
    mean_of,
    uniform,
    vectors_around,
    with_references,
)
from codec.resilience.concealment.side_match import best_matching, side_mismatch
from codec.resilience.concealment.temporal import FromNeighbours
from codec.resilience.concealment.warp import LINEAR, warp

Way = Literal["zero", "average", "boundary-match", "mfi"]
_ZERO, _AVERAGE, _MATCHED, _INTERPOLATED = range(4)


class MultiReference(FromNeighbours):
    """Recovers the displacement in one way, and then the reference picture in another.

    Al-Mualla, Canagarajah and Bull 2002, 10.5. Each way works on the four neighbours' own values.
    For the reference, `boundary-match` tries the displacement in each neighbour's, and means are
    rounded. For the displacement, it tries each neighbour's vector in its own reference.
    """

    kind: Literal["multi-reference"] = "multi-reference"
    spatial: Way = Field("mfi", description="for the displacement")
    temporal: Way = Field("boundary-match", description="for the reference")

    def predict(self, receivers: Receivers) -> None:
        ways = get_args(Way).index(self.spatial), get_args(Way).index(self.temporal)
        _conceal(receivers, _Plan(self.infers, *ways, LINEAR))


class _Plan(NamedTuple):
    infers: bool
    spatial: int
    temporal: int
    ramp: Floats


@step
def _recovered(hole: Hole, around: FourMotions, way: int) -> FourMotions:
    if way == _INTERPOLATED:
        return around
    if way == _MATCHED:
        return uniform(best_matching(hole, around))
    return uniform(mean_of(around) if way == _AVERAGE else STILL)


@step
def _matching_reference(
    hole: Hole, around: FourMotions, displaced: FourMotions, ramp: Floats
) -> Motion:
    """The neighbour in whose reference the displacements join the hole's sides best."""
    best, least, tried = STILL, -1, 0
    for motion in around:
        if not tried >> motion.reference & 1:
            tried |= 1 << motion.reference
            warp(hole, with_references(displaced, uniform(motion)), ramp)
            error = side_mismatch(hole)
            if least < 0 or error < least:
                best, least = motion, error
    return best


@step
def _fill(hole: Hole, plan: _Plan) -> None:
    around = vectors_around(hole, plan.infers)
    displaced = _recovered(hole, around, plan.spatial)
    if plan.temporal == _MATCHED:
        ages = uniform(_matching_reference(hole, around, displaced, plan.ramp))
    else:
        ages = _recovered(hole, around, plan.temporal)
    warp(hole, with_references(displaced, ages), plan.ramp)


@kernel
def _conceal(receivers: Receivers, plan: _Plan) -> None:
    fill_each_hole(_fill, receivers, plan)
