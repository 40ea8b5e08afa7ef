"""Weighs a hole's candidates, and blends their predictions."""

import numpy as np

from codec.base.arrays import Floats, Record
from codec.base.jit import inline, step, wide
from codec.dsp.scratch import scratch
from codec.dsp.vectors import load, repeat, store
from codec.model.macroblock import INTRA, set_motion
from codec.resilience.concealment.best import beliefs
from codec.resilience.concealment.best.bands import LANES, band_activity, band_difference, take_band
from codec.resilience.concealment.best.candidates import (
    Evidence,
    best_on,
    gather,
    is_exact,
    motion_in,
)
from codec.resilience.concealment.best.geometry import BAND_REACH, CORNER_SHARES
from codec.resilience.concealment.bilinear import interpolate
from codec.resilience.concealment.blending import (
    PIXELS,
    WHOLE,
    WHOLE_BITS,
    Sums,
    add_filling,
    clear,
    fill_with,
)
from codec.resilience.concealment.holes import ABOVE, LEFT, RIGHT, Hole, beside, copy_along


@step
def _take_bands(hole: Hole, evidence: Evidence, sides: int) -> None:
    reach = evidence.reach
    for side in range(4):
        if sides >> side & 1:
            take_band(hole, side, evidence.bands)
    for corner in range(4):
        total = 0.0
        for half in range(8):
            reach[half, corner] = BAND_REACH[half, corner] * (sides >> (half >> 1) & 1)
            total += reach[half, corner]
        for half in range(8 if sides else 0):
            reach[half, corner] /= total


@step
def _describe_spatial(hole: Hole, evidence: Evidence, sides: int, spatial: Record) -> None:
    prior = beliefs.SPATIAL_PRIOR if sides else 0.0
    for side in range(4):
        if sides >> side & 1 and hole.macroblocks[beside(hole, side, 1)].mode == INTRA:
            prior *= beliefs.SPATIAL_PRIOR_BY_INTRA
    for corner in range(4):
        spatial.prior[corner] = prior
        spatial.error[corner] = beliefs.SPATIAL_ERROR
    for half in range(8):
        if sides >> (half >> 1) & 1:
            activity = band_activity(evidence.bands, half >> 1, half & 1)
            for corner in range(4):
                seen = evidence.reach[half, corner] * activity
                spatial.error[corner] += beliefs.SPATIAL_ERROR_BY_ACTIVITY * seen


@inline
def _normalise(evidence: Evidence, count: int) -> None:
    for corner in range(4):
        total = 0.0
        for number in range(count):
            total += evidence.candidates[number].share[corner]
        scale = 1 / total
        for number in range(count):
            evidence.candidates[number].share[corner] *= scale


@inline
def _greatest_share(candidate: Record) -> float:
    share = candidate.share
    return float(max(share[0], share[1], share[2], share[3]))


@inline
def _mean_share(candidate: Record) -> float:
    share = candidate.share
    return float(share[0] + share[1] + share[2] + share[3]) / 4


@step
def _weigh(evidence: Evidence, count: int, noise: float) -> None:
    for number in range(count):
        candidate = evidence.candidates[number]
        for corner in range(4):
            doubt = candidate.error[corner] + noise
            # Unlike a power, a square root is the same on every machine.
            candidate.share[corner] = candidate.prior[corner] / (doubt**3 * np.sqrt(doubt))
    _normalise(evidence, count)
    for number in range(count):
        if _greatest_share(evidence.candidates[number]) < beliefs.LEAST_SHARE:
            for corner in range(4):
                evidence.candidates[number].share[corner] = 0
    _normalise(evidence, count)


@step
def _spread(weights: Sums, shares: Floats, left: Sums) -> None:
    """A candidate's weight for each pixel, which is taken off what is `left`."""
    for at in range(0, PIXELS, 64):
        total = repeat(WHOLE // 2, np.int32, 64)
        for corner in range(4):
            total += load(CORNER_SHARES, corner * PIXELS + at, 64) * wide(WHOLE * shares[corner])
        weight = total >> WHOLE_BITS
        store(weights, at, weight)
        store(left, at, load(left, at, 64) - weight)


@step
def _carry_in(hole: Hole, evidence: Evidence, count: int, side: int, sums: Sums) -> None:
    """Adds a fading share of what the side's best vector misses in its band."""
    missed, along = scratch(LANES, np.int16), scratch(16, np.int32)
    motion = motion_in(evidence.candidates[best_on(evidence, count, 1 << side)])
    store(missed, 0, band_difference(hole, side, evidence.bands, motion))
    for at in range(16):
        along[at] = missed[max(at - 1, 0)] + 2 * missed[at] + missed[min(at + 1, 15)]
    gain = WHOLE / 4 * beliefs.SEAM * (1 - _mean_share(evidence.candidates[count]))
    for depth in range(16):
        line, factor = depth if side in (LEFT, ABOVE) else 15 - depth, wide(gain)
        if side in (LEFT, RIGHT):
            for at in range(16):
                sums[16 * at + line] += factor * along[at]
        else:
            store(sums, 16 * line, load(sums, 16 * line, 16) + load(along, 0, 16) * factor)
        gain *= beliefs.SEAM_DECAY


@step
def _blend(hole: Hole, evidence: Evidence, count: int, sums: Sums) -> int:
    """Of `count` vectors and the spatial candidate after them. Returns the weightiest vector."""
    candidates, heaviest = evidence.candidates, 0
    for number in range(count):
        if _mean_share(candidates[number]) > _mean_share(candidates[heaviest]):
            heaviest = number
    weights, left = scratch(PIXELS, np.int32), scratch(PIXELS, np.int32)
    for at in range(0, PIXELS, 64):
        store(left, at, repeat(WHOLE, np.int32, 64))
    for number in range(count + 1):
        if number != heaviest and _greatest_share(candidates[number]) > 0:
            if number < count:
                copy_along(hole, motion_in(candidates[number]))
            else:
                interpolate(hole, None)
            _spread(weights, candidates[number].share, left)
            add_filling(sums, hole, weights)
    # The heaviest takes what rounding left, so that equal predictions blend to themselves.
    copy_along(hole, motion_in(candidates[heaviest]))
    add_filling(sums, hole, left)
    return heaviest


@step
def fill(hole: Hole, evidence: Evidence, sides: int, sides_arrived: bool) -> None:
    """`sides` has a bit for each side whose pixels are known, if only by concealment."""
    sums = scratch(PIXELS, np.int32)
    _take_bands(hole, evidence, sides)
    count = gather(hole, evidence, sides)
    if sides and count == 1 and is_exact(evidence, 0):
        set_motion(hole.macroblocks[hole.number], motion_in(evidence.candidates[0]))
        copy_along(hole, motion_in(evidence.candidates[0]))
        return
    _describe_spatial(hole, evidence, sides, evidence.candidates[count])
    _weigh(evidence, count + 1, beliefs.NOISE if sides_arrived else beliefs.CONCEALED_NOISE)
    clear(sums)
    heaviest = _blend(hole, evidence, count, sums)
    for side in range(4):
        if sides >> side & 1:
            _carry_in(hole, evidence, count, side, sums)
    fill_with(hole, sums)
    set_motion(hole.macroblocks[hole.number], motion_in(evidence.candidates[heaviest]))
