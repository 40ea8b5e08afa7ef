from typing import Literal, NamedTuple, get_args

from pydantic import Field

from codec.arrays import Floats
from codec.concealment.holes import (
    Hole,
    fill_each_hole,
)
from codec.concealment.neighbours import (
    Around,
    all_into,
    mean_of,
    uniform,
    vectors_around,
)
from codec.concealment.side_match import best_matching, side_mismatch
from codec.concealment.temporal import FromNeighbours
from codec.concealment.warp import LINEAR, warp
from codec.decoder.receivers import Receivers
from codec.h263.macroblock import STILL
from codec.jit import inline, kernel, step
from codec.pixels.prediction import Motion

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
        _conceal(receivers, _Plan(self.looks_further, *ways, LINEAR))


class _Plan(NamedTuple):
    looks_further: bool
    spatial: int
    temporal: int
    ramp: Floats


@step
def _recovered(hole: Hole, around: Around, way: int) -> Around:
    if way == _INTERPOLATED:
        return around
    if way == _MATCHED:
        return uniform(best_matching(hole, around.motions))
    return uniform(mean_of(around) if way == _AVERAGE else STILL)


@step
def _matching_reference(hole: Hole, around: Around, displaced: Around, ramp: Floats) -> int:
    best, least, tried = 0, -1, 0
    for motion in around.motions:
        if not tried >> motion.reference & 1:
            tried |= 1 << motion.reference
            warp(hole, all_into(displaced, motion.reference), ramp)
            error = side_mismatch(hole)
            if least < 0 or error < least:
                best, least = motion.reference, error
    return best


@inline
def _aged(displacement: Motion, age: Motion) -> Motion:
    return Motion(displacement.vx, displacement.vy, age.reference)


@step
def _fill(hole: Hole, plan: _Plan) -> None:
    around = vectors_around(hole, plan.looks_further)
    displaced = _recovered(hole, around, plan.spatial)
    if plan.temporal == _MATCHED:
        reference = _matching_reference(hole, around, displaced, plan.ramp)
        warp(hole, all_into(displaced, reference), plan.ramp)
        return
    ages = _recovered(hole, around, plan.temporal).motions
    a, b, c, d = displaced.motions
    motions = _aged(a, ages[0]), _aged(b, ages[1]), _aged(c, ages[2]), _aged(d, ages[3])
    warp(hole, Around(motions, around.across), plan.ramp)


@kernel
def _conceal(receivers: Receivers, plan: _Plan) -> None:
    fill_each_hole(_fill, receivers, plan)
