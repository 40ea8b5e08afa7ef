"""Weights a lost macroblock's candidates, and blends their predictions.

`sides` is a mask with a bit for each side of the hole. `sums` and the arrays of pixel weights have
384 fixed-point entries, as in `concealment/blending.py`.
"""

import numpy as np

from codec.base.arrays import Floats, Record
from codec.base.jit import inline, subroutine, wide
from codec.dsp.scratch import scratch
from codec.dsp.simd import load, repeat, store
from codec.model.macroblock import INTRA, set_motion
from codec.resilience.concealment.best import constants
from codec.resilience.concealment.best.bands import LANES, band_activity, band_difference, copy_band
from codec.resilience.concealment.best.candidates import (
    Workspace,
    best_on_sides,
    candidate_motion,
    gather_candidates,
    is_exact,
)
from codec.resilience.concealment.best.geometry import BAND_WEIGHTS, CORNER_SHARES
from codec.resilience.concealment.bilinear import interpolate
from codec.resilience.concealment.blending import (
    PIXELS,
    UNIT_WEIGHT,
    WEIGHT_BITS,
    Sums,
    add_prediction,
    clear_sums,
    store_blend,
)
from codec.resilience.concealment.holes import (
    ABOVE,
    LEFT,
    RIGHT,
    Hole,
    motion_compensate,
    neighbour_on_side,
)


@subroutine
def _load_bands(hole: Hole, workspace: Workspace, sides: int) -> None:
    """Writes `workspace.bands` and `workspace.band_weights` for the known `sides`.

    If any side is known, each corner's weights sum to 1.
    """
    band_weights = workspace.band_weights
    for side in range(4):
        if sides >> side & 1:
            copy_band(hole, side, workspace.bands)
    for corner in range(4):
        total = 0.0
        for half in range(8):
            band_weights[half, corner] = BAND_WEIGHTS[half, corner] * (sides >> (half >> 1) & 1)
            total += band_weights[half, corner]
        for half in range(8 if sides else 0):
            band_weights[half, corner] /= total


@subroutine
def _set_spatial_candidate(hole: Hole, workspace: Workspace, sides: int, spatial: Record) -> None:
    """Writes the prior and the assumed error of spatial interpolation into the record `spatial`."""
    prior = constants.SPATIAL_PRIOR if sides else 0.0
    for side in range(4):
        if sides >> side & 1 and hole.macroblocks[neighbour_on_side(hole, side, 1)].mode == INTRA:
            prior *= constants.SPATIAL_PRIOR_BY_INTRA
    for corner in range(4):
        spatial.prior[corner] = prior
        spatial.error[corner] = constants.SPATIAL_ERROR
    for half in range(8):
        if sides >> (half >> 1) & 1:
            activity = band_activity(workspace.bands, half >> 1, half & 1)
            for corner in range(4):
                weighted = workspace.band_weights[half, corner] * activity
                spatial.error[corner] += constants.SPATIAL_ERROR_BY_ACTIVITY * weighted


@inline
def _normalise(workspace: Workspace, count: int) -> None:
    """Scales the shares of the first `count` candidates so that they sum to 1 at each corner."""
    for corner in range(4):
        total = 0.0
        for number in range(count):
            total += workspace.candidates[number].share[corner]
        scale = 1 / total
        for number in range(count):
            workspace.candidates[number].share[corner] *= scale


@inline
def _greatest_share(candidate: Record) -> float:
    share = candidate.share
    return float(max(share[0], share[1], share[2], share[3]))


@inline
def _mean_share(candidate: Record) -> float:
    share = candidate.share
    return float(share[0] + share[1] + share[2] + share[3]) / 4


@subroutine
def _weigh(workspace: Workspace, count: int, noise: float) -> None:
    """Sets each candidate's shares from its priors and errors, and zeroes negligible candidates."""
    for number in range(count):
        candidate = workspace.candidates[number]
        for corner in range(4):
            error = candidate.error[corner] + noise
            # This is error^3.5. Unlike a general power, a square root is the same on every machine.
            candidate.share[corner] = candidate.prior[corner] / (error**3 * np.sqrt(error))
    _normalise(workspace, count)
    for number in range(count):
        if _greatest_share(workspace.candidates[number]) < constants.MIN_SHARE:
            for corner in range(4):
                workspace.candidates[number].share[corner] = 0
    _normalise(workspace, count)


@subroutine
def _pixel_weights(weights: Sums, shares: Floats, remaining: Sums) -> None:
    """Writes a candidate's weight at each pixel into `weights`, and subtracts it from `remaining`.

    The weights are interpolated bilinearly from `shares`, its four shares at the corners.
    """
    for at in range(0, PIXELS, 64):
        total = repeat(UNIT_WEIGHT // 2, np.int32, 64)
        for corner in range(4):
            total += load(CORNER_SHARES, corner * PIXELS + at, 64) * wide(
                UNIT_WEIGHT * shares[corner]
            )
        weight = total >> WEIGHT_BITS
        store(weights, at, weight)
        store(remaining, at, load(remaining, at, 64) - weight)


@subroutine
def _correct_seam(hole: Hole, workspace: Workspace, count: int, side: int, sums: Sums) -> None:
    """Adds a correction to the luma in `sums`, to hide the seam on one side of the hole.

    The correction is the prediction error of that side's best vector on the line next to the hole.
    It is smoothed along the side, fades towards the opposite side, and is reduced by the share of
    spatial interpolation.
    """
    difference = scratch(LANES, np.int16)
    smoothed = scratch(16, np.int32)
    motion = candidate_motion(workspace.candidates[best_on_sides(workspace, count, 1 << side)])
    store(difference, 0, band_difference(hole, side, workspace.bands, motion))
    for at in range(16):
        smoothed[at] = difference[max(at - 1, 0)] + 2 * difference[at] + difference[min(at + 1, 15)]
    gain = UNIT_WEIGHT / 4 * constants.SEAM_GAIN * (1 - _mean_share(workspace.candidates[count]))
    for depth in range(16):
        line = depth if side in (LEFT, ABOVE) else 15 - depth
        factor = wide(gain)
        if side in (LEFT, RIGHT):
            for at in range(16):
                sums[16 * at + line] += factor * smoothed[at]
        else:
            store(sums, 16 * line, load(sums, 16 * line, 16) + load(smoothed, 0, 16) * factor)
        gain *= constants.SEAM_DECAY


@subroutine
def _blend(hole: Hole, workspace: Workspace, count: int, sums: Sums) -> int:
    """Adds the weighted predictions of all the candidates to `sums`, overwriting the hole.

    The candidates are `count` vectors, followed by spatial interpolation. Returns the index of the
    vector with the greatest mean share.
    """
    candidates = workspace.candidates
    heaviest = 0
    for number in range(count):
        if _mean_share(candidates[number]) > _mean_share(candidates[heaviest]):
            heaviest = number
    weights = scratch(PIXELS, np.int32)
    remaining = scratch(PIXELS, np.int32)
    for at in range(0, PIXELS, 64):
        store(remaining, at, repeat(UNIT_WEIGHT, np.int32, 64))
    for number in range(count + 1):
        if number != heaviest and _greatest_share(candidates[number]) > 0:
            if number < count:
                motion_compensate(hole, candidate_motion(candidates[number]))
            else:
                interpolate(hole, None)
            _pixel_weights(weights, candidates[number].share, remaining)
            add_prediction(sums, hole, weights)
    # The heaviest candidate takes all the remaining weight, so that the weights sum exactly to 1
    # in spite of rounding, and blending equal predictions does not change them.
    motion_compensate(hole, candidate_motion(candidates[heaviest]))
    add_prediction(sums, hole, remaining)
    return heaviest


@subroutine
def fill(hole: Hole, workspace: Workspace, sides: int, sides_arrived: bool) -> None:
    """Conceals one hole in place, and stores the vector of greatest weight in its record.

    `sides` has a bit for each side whose pixels are known. `sides_arrived` says whether those
    pixels were received, rather than concealed.
    """
    sums = scratch(PIXELS, np.int32)
    _load_bands(hole, workspace, sides)
    count = gather_candidates(hole, workspace, sides)
    if sides and count == 1 and is_exact(workspace, 0):
        set_motion(hole.macroblocks[hole.number], candidate_motion(workspace.candidates[0]))
        motion_compensate(hole, candidate_motion(workspace.candidates[0]))
        return
    _set_spatial_candidate(hole, workspace, sides, workspace.candidates[count])
    _weigh(workspace, count + 1, constants.NOISE if sides_arrived else constants.CONCEALED_NOISE)
    clear_sums(sums)
    heaviest = _blend(hole, workspace, count, sums)
    for side in range(4):
        if sides >> side & 1:
            _correct_seam(hole, workspace, count, side, sums)
    store_blend(hole, sums)
    set_motion(hole.macroblocks[hole.number], candidate_motion(workspace.candidates[heaviest]))
