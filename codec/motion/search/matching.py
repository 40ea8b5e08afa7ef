"""Block matching: all that searches share. A search only chooses which positions to try.

Displacements (dx, dy) count whole pixels, and vectors (vx, vy) half pixels.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import inline, step, template, wide
from codec.dsp.interpolation import window_of
from codec.dsp.prediction import Motion
from codec.model.macroblock import set_motion
from codec.motion.median_prediction import predict_vector
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import (
    UNREACHABLE,
    Target,
    allows,
    cost_below,
    cost_of,
    in_reference,
    target_at,
)

# Patterns of displacements around a centre.
PLUS = np.array([(0, -1), (-1, 0), (1, 0), (0, 1)])
CROSS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)])
SQUARE = np.concatenate([PLUS, CROSS])


class Best(NamedTuple):
    """The cheapest displacement so far."""

    dx: int
    dy: int
    cost: int


NOTHING = Best(0, 0, UNREACHABLE)

_GOOD_ENOUGH_BITS = 75


@inline
def _remembered_cost(
    search_context: SearchContext, search_results: SearchResults, target: Target, dx: int, dy: int
) -> int:
    if not allows(target, 2 * dx, 2 * dy):
        return UNREACHABLE
    reach, tally = search_context.limits.reach, search_results.tally[0]
    span = 2 * reach + 1
    visit = search_results.visits[(target.reference * span + dy + reach) * span + dx + reach]
    if visit.turn != tally.turn:
        visit.turn, visit.cost = (
            tally.turn,
            cost_below(search_context, target, 2 * dx, 2 * dy, UNREACHABLE),
        )
        tally.positions += 1
    return int(visit.cost)


@step
def look_around(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    best: Best,
    pattern: Integers,
    gap: int,
) -> Best:
    """The cheapest of `best` and the pattern around it, spread by `gap`. Ties keep the earlier."""
    x, y = best.dx, best.dy
    for point in range(len(pattern)):
        dx, dy = x + gap * pattern[point, 0], y + gap * pattern[point, 1]
        cost = _remembered_cost(search_context, search_results, target, dx, dy)
        if cost < best.cost:
            best = Best(dx, dy, cost)
    return best


@step
def consider(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    best: Best,
    dx: int,
    dy: int,
) -> Best:
    """The cheaper of `best` and one displacement. No position is measured twice in a turn."""
    cost = _remembered_cost(search_context, search_results, target, dx, dy)
    return Best(dx, dy, cost) if cost < best.cost else best


@inline
def walk(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    best: Best,
    pattern: Integers,
    gap: int,
) -> Best:
    """Moves the pattern to its best point until that is its centre."""
    while True:
        moved = look_around(search_context, search_results, target, best, pattern, gap)
        if moved.cost == best.cost:
            return best
        best = moved


@step
def begin_turn(search_context: SearchContext, search_results: SearchResults, number: int) -> Target:
    search_results.tally[0].turn += 1
    x, y = (
        search_context.side * (number % search_context.columns),
        search_context.side * (number // search_context.columns),
    )
    window = window_of(search_context.windows, search_results.chosen[number].segment)
    predicted = predict_vector(search_results.chosen, number, 0, search_context.columns)
    return target_at(search_context, number, x, y, search_context.side, window, predicted)


@step
def refine_to_half_pel(
    search_context: SearchContext, target: Target, x: int, y: int, cost: int
) -> tuple[int, int, int, int]:
    """The best of the vector (x, y) and those around it, its cost, and how many were measured.

    In a hurry, only the diagonal between the better two of the four nearest is measured.
    """
    best_x, best_y, measured, across, down = x, y, 0, 0, 0
    for point in range(len(PLUS) + 1 if search_context.limits.hurried else len(SQUARE)):
        dx, dy = SQUARE[point, 0], SQUARE[point, 1]
        if search_context.limits.hurried and point == len(PLUS):
            dx, dy = -1 if across > 0 else 1, -1 if down > 0 else 1
        other = cost_of(search_context, target, x + dx, y + dy)
        across, down = across + dx * other, down + dy * other
        measured += other < UNREACHABLE
        if other < cost:
            best_x, best_y, cost = x + dx, y + dy, other
    return best_x, best_y, cost, measured


@inline
def is_good_enough(search_context: SearchContext, best: Best) -> bool:
    """In a hurry, a block that stays still at the price of few bits is left so."""
    still = search_context.limits.hurried and best.dx == 0 and best.dy == 0
    return still and best.cost < _GOOD_ENOUGH_BITS * search_context.vector_costs.bit


@step
def note_match(
    search_context: SearchContext, search_results: SearchResults, target: Target, best: Best
) -> None:
    """Keeps a reference's best displacement, refined to half a pixel if that is asked for."""
    vx, vy, cost = 2 * best.dx, 2 * best.dy, best.cost
    if search_context.limits.half_pel and not is_good_enough(search_context, best):
        vx, vy, cost, measured = refine_to_half_pel(search_context, target, vx, vy, cost)
        search_results.tally[0].positions += measured
    match = search_results.matches[target.reference, target.number]
    match.vx, match.vy, match.cost = vx, vy, cost


@step
def end_turn(search_results: SearchResults, number: int, references: int) -> None:
    """Chooses among the references. Ties go to the newest."""
    matches, chosen = search_results.matches, 0
    for reference in range(1, references):
        if matches[reference, number].cost < matches[chosen, number].cost:
            chosen = reference
    match = matches[chosen, number]
    set_motion(search_results.chosen[number], Motion(wide(match.vx), wide(match.vy), chosen))


BlockSearch = Callable[[SearchContext, SearchResults, Target, Any], Best]


@template
def match_block(
    search: BlockSearch,
    search_context: SearchContext,
    search_results: SearchResults,
    own: Any,
    number: int,
) -> None:
    """Runs `search` in each reference. `own` is passed on to it."""
    references, block = (
        search_context.reference_list.starts.size,
        begin_turn(search_context, search_results, number),
    )
    for reference in range(references):
        target = in_reference(block, reference)
        note_match(
            search_context,
            search_results,
            target,
            search(search_context, search_results, target, own),
        )
    end_turn(search_results, number, references)


@template
def match_each_block(
    search: BlockSearch, search_context: SearchContext, search_results: SearchResults, own: Any
) -> None:
    for number in range(search_results.chosen.size):
        match_block(search, search_context, search_results, own, number)


@inline
def from_zero(search_context: SearchContext, search_results: SearchResults, target: Target) -> Best:
    return consider(search_context, search_results, target, NOTHING, 0, 0)
