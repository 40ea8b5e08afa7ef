"""Implements the combination of boundary matching (BM) and motion field interpolation (MFI)."""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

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
    fixed_point_weights,
    store_blend,
)
from codec.resilience.concealment.holes import Hole, concealment_kernel, motion_compensate
from codec.resilience.concealment.neighbours import (
    neighbour_vectors,
    on_all_sides,
    scale_all_to_newest,
)
from codec.resilience.concealment.side_match import MatchesBoundary, best_matching
from codec.resilience.concealment.warp import LINEAR_RAMP, POSITIONS, logistic_ramp, warp


class BmMfi(MatchesBoundary):
    """Blends `mfi` with `boundary-match`: half of each at the border, `mfi` alone in the middle.

    Al-Mualla, Canagarajah and Bull 2002, 10.3. The weight of `mfi` is (g(x) g(y) + 1) / 2, where g
    rises along a logistic curve from 0 at either side to 1 in the middle.
    """

    kind: Literal["bm-mfi"] = "bm-mfi"
    delta: float = Field(1, ge=1, le=20, description="the steepness of the logistic curve g")

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, _parameters(self.infers_missing, self.matches_all_sides, self.delta))


class _Parameters(NamedTuple):
    infers_missing: bool
    all_sides: bool
    # The interpolation weight at each of the 16 luma and 8 chroma positions; see `warp`.
    ramp: Floats
    # The fixed-point weights of the two predictions, for each of the macroblock's 384 pixels.
    mfi_weights: Sums
    match_weights: Sums


@cache
def _parameters(infers_missing: bool, all_sides: bool, delta: float) -> _Parameters:
    rise = 1 - logistic_ramp(2 * np.minimum(POSITIONS, 1 - POSITIONS), delta)
    luma = (np.outer(rise[:16], rise[:16]) + 1) / 2
    chroma = (np.outer(rise[16:], rise[16:]) + 1) / 2
    mfi_weights = fixed_point_weights(luma, chroma)
    match_weights = UNIT_WEIGHT - mfi_weights
    return _Parameters(infers_missing, all_sides, LINEAR_RAMP, mfi_weights, match_weights)


@subroutine
def _fill(hole: Hole, parameters: _Parameters) -> None:
    neighbours = neighbour_vectors(hole, parameters.infers_missing)
    sums = scratch(PIXELS, np.int32)
    matched = best_matching(hole, neighbours, parameters.all_sides)
    scaled = scale_all_to_newest(neighbours)
    motion_compensate(hole, matched)
    if scaled == on_all_sides(matched):
        # The two predictions are the same, so there is nothing to blend.
        return
    clear_sums(sums)
    add_prediction(sums, hole, parameters.match_weights)
    warp(hole, scaled, parameters.ramp)
    add_prediction(sums, hole, parameters.mfi_weights)
    store_blend(hole, sums)


_conceal = concealment_kernel(_fill)
