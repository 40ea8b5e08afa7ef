"""What the references' drift adds to a candidate's distortion."""

import numpy as np

from codec.base.arrays import Bytes, Planes, Record
from codec.base.jit import apart, inline, step, wide
from codec.dsp.prediction import block_corner
from codec.dsp.scratch import scratch
from codec.h263.encoder.brief import Draft, Slot
from codec.h263.encoder.exposure import Exposure
from codec.h263.syntax.residuals import transform_blocks
from codec.model.macroblock import (
    INTER4V,
    INTRA,
    LEVELS_PER_MACROBLOCK,
    SKIPPED,
    has_block,
    motion_of,
    residual_pattern,
)
from codec.motion.search.risk import risk_at
from codec.motion.search.scene import Scene


@step
def risk_of(scene: Scene, slot: Slot, macroblock: Record) -> float:
    """The drift's energy in the macroblock's prediction."""
    if not len(scene.risks) or macroblock.mode == INTRA:
        return 0.0
    risk, side = 0.0, 8 if macroblock.mode == INTER4V else 16
    for block in range(256 // side**2):
        x, y = block_corner(slot.place, block)
        risk += risk_at(scene.risks, x, y, side, motion_of(macroblock, block))
    return risk


@inline
def _nearest(plane: Planes, x: int, y: int) -> float:
    return float(plane[min(max(y, 0), plane.shape[0] - 1), min(max(x, 0), plane.shape[1] - 1)])


@inline
def _prediction(scene: Scene, draft: Draft, macroblock: Record) -> tuple[Bytes, int]:
    if macroblock.mode == SKIPPED and not draft.syntax.overlapped:
        return scene.memory.pixels, scene.memory.starts[macroblock.reference[0]]
    return draft.canvas, 0


@apart
def cross_terms(scene: Scene, exposure: Exposure, draft: Draft, slot: Slot) -> float:
    """What the square of e − μ + s has beyond e², μ² and s², for the candidate just coded.

    e is its own error and μ its prediction's mean drift. s is zero, unless the mean pixel is what
    counts: then it is the concealed pixel's error, times the odds of a loss.
    """
    macroblock, residuals = draft.field[slot.number], scratch(LEVELS_PER_MACROBLOCK, np.int16)
    macroblock.first_block = 0
    transform_blocks(
        residuals, draft.syntax, draft.field, slot.number, draft.levels, draft.coefficients
    )
    predicts, (pixels, start) = int(macroblock.mode != INTRA), _prediction(scene, draft, macroblock)
    total, at, odds = 0.0, 0, (1 - slot.arrival) / slot.arrival
    for block in range(4):
        (left, top), motion = block_corner(slot.place, block), motion_of(macroblock, block)
        coded, means = (
            has_block(residual_pattern(macroblock), block),
            exposure.means[motion.reference],
        )
        for offset in range(64):
            x, y = left + (offset & 7), top + (offset >> 3)
            pixel = y * slot.place.width + x
            shown = predicts * wide(pixels[start + pixel]) + (
                residuals[at + offset] if coded else 0
            )
            error = wide(scene.source[pixel]) - min(max(shown, 0), 255)
            mean = predicts * _nearest(means, x + (motion.vx >> 1), y + (motion.vy >> 1))
            total -= 2 * error * mean
            if len(exposure.shortfall):
                total += 2 * (error - mean) * odds * exposure.shortfall[0, y, x]
        at += 64 * coded
    return total
