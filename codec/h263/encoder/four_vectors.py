"""Finds a motion vector and a reference picture for each of a macroblock's four luma blocks."""

from codec.base.arrays import Records
from codec.base.jit import inline, subroutine, wide
from codec.dsp.prediction import Motion, block_corner
from codec.h263.encoder.picture_parameters import MacroblockContext
from codec.model.macroblock import set_block_motion
from codec.motion.median_prediction import predict_vector
from codec.motion.search.context import SearchContext
from codec.motion.search.costs import UNREACHABLE, SearchBlock, cost_of, in_reference, target_at
from codec.motion.search.matching import PLUS, refine_to_half_pel


@inline
def search_target(
    search_context: SearchContext,
    macroblocks: Records,
    context: MacroblockContext,
    block: int,
    side: int,
) -> SearchBlock:
    """Returns the search target for a luma block (`side` 8) or the whole macroblock (`side` 16).

    Its vector predictor is the true one, from the macroblocks that have been coded.
    """
    x, y = block_corner(context.place, block)
    predicted = predict_vector(macroblocks, context.number, block, search_context.columns)
    return target_at(search_context, context.number, x, y, side, context.window, predicted)


@subroutine
def _descend(
    search_context: SearchContext, target: SearchBlock, vx: int, vy: int
) -> tuple[Motion, int]:
    """Returns the best vector that a descent finds, and its motion search cost.

    It starts from the better of (vx, vy) and the predictor, moves by whole pixels, and then refines
    to half a pixel if that is allowed.
    """
    cost = cost_of(search_context, target, vx, vy)
    candidate_cost = cost_of(search_context, target, target.predicted_x, target.predicted_y)
    if candidate_cost < cost:
        vx = target.predicted_x
        vy = target.predicted_y
        cost = candidate_cost
    moved = True
    while moved:
        x = vx
        y = vy
        moved = False
        for point in range(len(PLUS)):
            near_x, near_y = x + 2 * PLUS[point, 0], y + 2 * PLUS[point, 1]
            candidate_cost = cost_of(search_context, target, near_x, near_y)
            if candidate_cost < cost:
                vx = near_x
                vy = near_y
                cost = candidate_cost
                moved = True
    if search_context.limits.half_pel:
        vx, vy, cost, _ = refine_to_half_pel(search_context, target, vx, vy, cost)
    return Motion(vx, vy, target.reference), cost


@subroutine
def search_four_vectors(
    search_context: SearchContext,
    matches: Records,
    macroblocks: Records,
    context: MacroblockContext,
) -> int:
    """Writes four vectors into the macroblock's entry, and returns their total search cost.

    `matches` is (references, macroblocks). In each reference picture, the search starts from the
    whole macroblock's match there.
    """
    total_cost = 0
    for block in range(4):
        target = search_target(search_context, macroblocks, context, block, 8)
        best = Motion(0, 0, 0)
        best_cost = UNREACHABLE
        for reference in range(search_context.reference_list.starts.size):
            match = matches[reference, context.number]
            reference_target = in_reference(target, reference)
            motion, cost = _descend(
                search_context, reference_target, wide(match.vx), wide(match.vy)
            )
            if cost < best_cost:
                best = motion
                best_cost = cost
        set_block_motion(macroblocks[context.number], block, best)
        total_cost += best_cost
    return total_cost
