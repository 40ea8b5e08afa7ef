"""Implements multihypothesis motion field interpolation over several reference pictures."""

from typing import Literal, NamedTuple

import numpy as np

from codec.base.arrays import Floats
from codec.base.jit import subroutine
from codec.dsp.scratch import scratch
from codec.model.receivers import Receivers
from codec.resilience.concealment.blending import (
    PIXELS,
    UNIT_WEIGHT,
    Sums,
    add_prediction,
    clear_sums,
    store_blend,
)
from codec.resilience.concealment.holes import Hole, concealment_kernel
from codec.resilience.concealment.neighbours import neighbour_vectors, on_all_sides, with_references
from codec.resilience.concealment.temporal import FromNeighbours
from codec.resilience.concealment.warp import LINEAR_RAMP, warp


class MfiMultihypothesis(FromNeighbours):
    """Averages four `mfi` predictions, one from the reference picture of each neighbour.

    Al-Mualla, Canagarajah and Bull 2002, 10.5.4. With one reference picture it is the same as
    `mfi`.
    """

    kind: Literal["mfi-multihypothesis"] = "mfi-multihypothesis"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, _Parameters(self.infers_missing, LINEAR_RAMP, _QUARTER))


_QUARTER = np.full(PIXELS, UNIT_WEIGHT // 4, np.int32)


class _Parameters(NamedTuple):
    infers_missing: bool
    # The interpolation weight at each of the 16 luma and 8 chroma positions; see `warp`.
    ramp: Floats
    # A fixed-point weight of ¼ for each of the macroblock's 384 pixels.
    quarter: Sums


@subroutine
def _fill(hole: Hole, parameters: _Parameters) -> None:
    neighbours = neighbour_vectors(hole, parameters.infers_missing)
    sums = scratch(PIXELS, np.int32)
    clear_sums(sums)
    # The hole keeps the last prediction, so a run of equal references needs only one warp.
    last_reference = -1
    for motion in neighbours:
        if motion.reference != last_reference:
            last_reference = motion.reference
            warp(hole, with_references(neighbours, on_all_sides(motion)), parameters.ramp)
        add_prediction(sums, hole, parameters.quarter)
    store_blend(hole, sums)


_conceal = concealment_kernel(_fill)
