"""Finds a vector and a reference for each of a macroblock's four luma blocks."""

from codec.base.arrays import Records
from codec.base.jit import inline, step, wide
from codec.dsp.prediction import Motion, block_corner
from codec.h263.encoder.picture_parameters import MacroblockContext
from codec.model.macroblock import set_block_motion
from codec.motion.median_prediction import predict_vector
from codec.motion.search.context import SearchContext
from codec.motion.search.costs import UNREACHABLE, Target, cost_of, in_reference, target_at
from codec.motion.search.matching import PLUS, refine_to_half_pel


@inline
def target_in(
    search_context: SearchContext,
    macroblocks: Records,
    context: MacroblockContext,
    block: int,
    side: int,
) -> Target:
    """A luma block, or the whole macroblock, with the predictor that it really has."""
    x, y = block_corner(context.place, block)
    predicted = predict_vector(macroblocks, context.number, block, search_context.columns)
    return target_at(search_context, context.number, x, y, side, context.window, predicted)


@step
def _descend(search_context: SearchContext, target: Target, vx: int, vy: int) -> tuple[Motion, int]:
    """From the better of (vx, vy) and the predictor: by whole pixels, then by halves."""
    cost = cost_of(search_context, target, vx, vy)
    other = cost_of(search_context, target, target.predicted_x, target.predicted_y)
    if other < cost:
        vx, vy, cost = target.predicted_x, target.predicted_y, other
    moved = True
    while moved:
        x, y, moved = vx, vy, False
        for point in range(len(PLUS)):
            near_x, near_y = x + 2 * PLUS[point, 0], y + 2 * PLUS[point, 1]
            other = cost_of(search_context, target, near_x, near_y)
            if other < cost:
                vx, vy, cost, moved = near_x, near_y, other, True
    if search_context.limits.half_pel:
        vx, vy, cost, _ = refine_to_half_pel(search_context, target, vx, vy, cost)
    return Motion(vx, vy, target.reference), cost


@step
def search_four(
    search_context: SearchContext,
    matches: Records,
    macroblocks: Records,
    context: MacroblockContext,
) -> int:
    """Sets the macroblock's vectors, from its match in each reference on. Returns the cost."""
    total = 0
    for block in range(4):
        target = target_in(search_context, macroblocks, context, block, 8)
        best, cheapest = Motion(0, 0, 0), UNREACHABLE
        for reference in range(search_context.reference_list.starts.size):
            match = matches[reference, context.number]
            here = in_reference(target, reference)
            motion, cost = _descend(search_context, here, wide(match.vx), wide(match.vy))
            if cost < cheapest:
                best, cheapest = motion, cost
        set_block_motion(macroblocks[context.number], block, best)
        total += cheapest
    return total
