"""The steps of block matching that all searches share. A search only chooses the positions to try.

For each block, `match_block` runs the search in every reference picture, refines each result to
half-pel accuracy if that is asked for, and chooses the cheapest.

Displacements (dx, dy) are in whole pixels, and motion vectors (vx, vy) in half pixels. The
functions that try displacements update the cost cache and the counters of `search_results` in
place.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import inline, kernel_around, subroutine, template, wide
from codec.dsp.interpolation import window_of
from codec.dsp.prediction import Motion
from codec.model.macroblock import set_motion
from codec.motion.median_prediction import predict_vector
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import (
    UNREACHABLE,
    SearchBlock,
    cost_of,
    cost_up_to,
    in_reference,
    is_allowed,
    target_at,
)

# These search patterns are (points, 2) offsets from a centre, dx then dy.
PLUS = np.array([(0, -1), (-1, 0), (1, 0), (0, 1)])
CROSS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)])
SQUARE = np.concatenate([PLUS, CROSS])


class Candidate(NamedTuple):
    """A whole-pel displacement and its cost."""

    dx: int
    dy: int
    cost: int


NO_CANDIDATE = Candidate(0, 0, UNREACHABLE)

# A fast search accepts the zero vector at once if it costs less than this many bits do.
_GOOD_ENOUGH_BITS = 75


@inline
def _cached_cost(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    dx: int,
    dy: int,
) -> int:
    """Returns a displacement's cost, which is computed only once for a block and reference."""
    if not is_allowed(target, 2 * dx, 2 * dy):
        return UNREACHABLE
    search_range = search_context.limits.search_range
    counters = search_results.counters[0]
    span = 2 * search_range + 1
    cached = search_results.cost_cache[
        (target.reference * span + dy + search_range) * span + dx + search_range
    ]
    if cached.block_serial != counters.block_serial:
        cached.block_serial = counters.block_serial
        cached.cost = cost_up_to(search_context, target, 2 * dx, 2 * dy, UNREACHABLE)
        counters.positions += 1
    return int(cached.cost)


@subroutine
def best_in_pattern(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    best: Candidate,
    pattern: Integers,
    step_size: int,
) -> Candidate:
    """Returns the cheapest of `best` and the points of a pattern centred on it.

    `pattern` is (points, 2), dx then dy, and is multiplied by `step_size`. Ties keep the earlier
    point.
    """
    x, y = best.dx, best.dy
    for point in range(len(pattern)):
        dx, dy = x + step_size * pattern[point, 0], y + step_size * pattern[point, 1]
        cost = _cached_cost(search_context, search_results, target, dx, dy)
        if cost < best.cost:
            best = Candidate(dx, dy, cost)
    return best


@inline
def try_displacement(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    best: Candidate,
    dx: int,
    dy: int,
) -> Candidate:
    """Returns the cheaper of `best` and the displacement (dx, dy). A tie keeps `best`."""
    cost = _cached_cost(search_context, search_results, target, dx, dy)
    return Candidate(dx, dy, cost) if cost < best.cost else best


@inline
def descend(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    best: Candidate,
    pattern: Integers,
    step_size: int,
) -> Candidate:
    """Moves the pattern to its cheapest point until that is its centre, and returns the centre."""
    while True:
        moved = best_in_pattern(search_context, search_results, target, best, pattern, step_size)
        if moved.cost == best.cost:
            return best
        best = moved


@subroutine
def begin_block(
    search_context: SearchContext, search_results: SearchResults, number: int
) -> SearchBlock:
    """Invalidates the cached costs, and returns block `number` in the newest reference picture."""
    search_results.counters[0].block_serial += 1
    x = search_context.side * (number % search_context.columns)
    y = search_context.side * (number // search_context.columns)
    window = window_of(search_context.windows, search_results.chosen[number].segment)
    predicted = predict_vector(search_results.chosen, number, 0, search_context.columns)
    return target_at(search_context, number, x, y, search_context.side, window, predicted)


@subroutine
def refine_to_half_pel(
    search_context: SearchContext, target: SearchBlock, x: int, y: int, cost: int
) -> tuple[int, int, int, int]:
    """Tries the eight half-pel positions around the vector (x, y), whose cost is `cost`.

    Returns the best vector's x and y in half pixels, its cost, and how many positions were
    measured. A fast search tries the four nearest positions, and then only the diagonal one between
    the better horizontal and the better vertical position.
    """
    best_x, best_y = x, y
    measured = 0
    slope_x, slope_y = 0, 0
    for point in range(len(PLUS) + 1 if search_context.limits.is_fast else len(SQUARE)):
        dx, dy = SQUARE[point, 0], SQUARE[point, 1]
        if search_context.limits.is_fast and point == len(PLUS):
            dx, dy = -1 if slope_x > 0 else 1, -1 if slope_y > 0 else 1
        trial_cost = cost_of(search_context, target, x + dx, y + dy)
        slope_x, slope_y = slope_x + dx * trial_cost, slope_y + dy * trial_cost
        measured += trial_cost < UNREACHABLE
        if trial_cost < cost:
            best_x, best_y = x + dx, y + dy
            cost = trial_cost
    return best_x, best_y, cost, measured


@inline
def is_good_enough(search_context: SearchContext, best: Candidate) -> bool:
    """Returns whether a fast search may stop, because `best` is the zero vector and is cheap."""
    is_fast_and_stationary = search_context.limits.is_fast and best.dx == 0 and best.dy == 0
    return (
        is_fast_and_stationary
        and best.cost < _GOOD_ENOUGH_BITS * search_context.vector_costs.bit_cost
    )


@subroutine
def record_match(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    best: Candidate,
) -> None:
    """Writes a block's best vector in one reference picture into `search_results.matches`.

    The vector is first refined to half-pel accuracy, if that is asked for and it is not good enough
    already.
    """
    vx, vy = 2 * best.dx, 2 * best.dy
    cost = best.cost
    if search_context.limits.half_pel and not is_good_enough(search_context, best):
        vx, vy, cost, measured = refine_to_half_pel(search_context, target, vx, vy, cost)
        search_results.counters[0].positions += measured
    match = search_results.matches[target.reference, target.number]
    match.vx, match.vy = vx, vy
    match.cost = cost


@subroutine
def choose_reference(search_results: SearchResults, number: int, references: int) -> None:
    """Writes a block's cheapest match into `search_results.chosen`. Ties go to the newest."""
    matches = search_results.matches
    chosen = 0
    for reference in range(1, references):
        if matches[reference, number].cost < matches[chosen, number].cost:
            chosen = reference
    match = matches[chosen, number]
    set_motion(search_results.chosen[number], Motion(wide(match.vx), wide(match.vy), chosen))


BlockSearch = Callable[[SearchContext, SearchResults, SearchBlock, Any], Candidate]


@template
def match_block(
    search: BlockSearch,
    search_context: SearchContext,
    search_results: SearchResults,
    method_data: Any,
    number: int,
) -> None:
    """Runs `search` for one block in each reference picture, and records the results.

    `method_data` is passed on as the last argument of `search`.
    """
    references = search_context.reference_list.starts.size
    block = begin_block(search_context, search_results, number)
    for reference in range(references):
        target = in_reference(block, reference)
        record_match(
            search_context,
            search_results,
            target,
            search(search_context, search_results, target, method_data),
        )
    choose_reference(search_results, number, references)


def search_kernel(search: BlockSearch) -> Callable[[SearchContext, SearchResults, Any], None]:
    """Returns a kernel that runs `match_block` for every block of a picture, in raster order."""

    def each_block(context: SearchContext, results: SearchResults, method_data: Any) -> None:
        for number in range(results.chosen.size):
            match_block(search, context, results, method_data, number)

    return kernel_around(search, each_block)


@inline
def zero_candidate(
    search_context: SearchContext, search_results: SearchResults, target: SearchBlock
) -> Candidate:
    """Returns the zero displacement with its cost."""
    return try_displacement(search_context, search_results, target, NO_CANDIDATE, 0, 0)
