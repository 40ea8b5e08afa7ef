"""Finds a vector and a reference for each of a macroblock's four luma blocks."""

from codec.base.arrays import Records
from codec.base.jit import inline, step, wide
from codec.dsp.prediction import Motion, block_corner
from codec.h263.encoder.brief import Slot
from codec.model.macroblock import set_block_motion
from codec.motion.median_prediction import predict_vector
from codec.motion.search.costs import UNREACHABLE, Target, cost_of, in_reference, target_at
from codec.motion.search.matching import PLUS, refine_to_half_pel
from codec.motion.search.scene import Scene


@inline
def target_in(scene: Scene, field: Records, slot: Slot, block: int, side: int) -> Target:
    """A luma block, or the whole macroblock, with the predictor that it really has."""
    x, y = block_corner(slot.place, block)
    predicted = predict_vector(field, slot.number, block, scene.columns)
    return target_at(scene, slot.number, x, y, side, slot.window, predicted)


@step
def _descend(scene: Scene, target: Target, vx: int, vy: int) -> tuple[Motion, int]:
    """From the better of (vx, vy) and the predictor: by whole pixels, then by halves."""
    cost = cost_of(scene, target, vx, vy)
    other = cost_of(scene, target, target.predicted_x, target.predicted_y)
    if other < cost:
        vx, vy, cost = target.predicted_x, target.predicted_y, other
    moved = True
    while moved:
        x, y, moved = vx, vy, False
        for point in range(len(PLUS)):
            near_x, near_y = x + 2 * PLUS[point, 0], y + 2 * PLUS[point, 1]
            other = cost_of(scene, target, near_x, near_y)
            if other < cost:
                vx, vy, cost, moved = near_x, near_y, other, True
    if scene.limits.half_pel:
        vx, vy, cost, _ = refine_to_half_pel(scene, target, vx, vy, cost)
    return Motion(vx, vy, target.reference), cost


@step
def search_four(scene: Scene, matches: Records, field: Records, slot: Slot) -> int:
    """Sets the macroblock's vectors, from its match in each reference on. Returns the cost."""
    total = 0
    for block in range(4):
        target = target_in(scene, field, slot, block, 8)
        best, cheapest = Motion(0, 0, 0), UNREACHABLE
        for reference in range(scene.memory.starts.size):
            match = matches[reference, slot.number]
            here = in_reference(target, reference)
            motion, cost = _descend(scene, here, wide(match.vx), wide(match.vy))
            if cost < cheapest:
                best, cheapest = motion, cost
        set_block_motion(field[slot.number], block, best)
        total += cheapest
    return total
