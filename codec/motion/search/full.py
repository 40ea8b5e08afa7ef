"""Full (exhaustive) search, with optional early exits that do not change its result."""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, kernel, subroutine
from codec.dsp.interpolation import lies_within
from codec.motion.search.base import Search
from codec.motion.search.context import CORRELATION, SSD, SearchContext, SearchResults, luma_planes
from codec.motion.search.costs import (
    UNREACHABLE,
    SearchBlock,
    cost_up_to,
    is_allowed,
    vector_penalty,
)
from codec.motion.search.matching import NO_CANDIDATE, Candidate, search_kernel


class Full(Search):
    """Full search: tries every whole-pel displacement in range, in a spiral from zero.

    Al-Mualla, Canagarajah and Bull 2002, 4.6 and 7.7. The early exits do not change the result.
    `partial` abandons a position once the rows so far cost as much as the best position.
    `elimination` (successive elimination) also skips a position whose sum of pixels is too far from
    the block's for it to win.
    """

    kind: Literal["full"] = "full"
    early_exit: Literal["partial", "elimination", "none"] = Field(
        "partial", description="how the search skips work on positions that cannot win"
    )

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(
            search_context, search_results, exhaustive_plan(search_context, self.early_exit)
        )


class ExhaustivePlan(NamedTuple):
    """What a full search prepares once for each picture."""

    # (positions, 2): the displacements to try, dx then dy, in whole pixels.
    spiral: Integers
    # Whether a position is abandoned once its partial cost reaches the best cost.
    exits_early: bool
    # (1 + references, height + 1, width + 1): the source's integral image, then each reference's.
    # It is empty unless successive elimination is used.
    integral_images: Integers


def exhaustive_plan(search_context: SearchContext, early_exit: str) -> ExhaustivePlan:
    """Prepares one picture's full search. `early_exit` is as in `Full`."""
    if early_exit == "elimination" and search_context.vector_costs.criterion != CORRELATION:
        planes = luma_planes(search_context)
        integral_images = np.zeros((len(planes), *np.add(planes[0].shape, 1)), np.int64)
        for plane, table in zip(planes, integral_images, strict=True):
            _fill_integral_image(plane, table)
    else:
        integral_images = np.zeros((0, 0, 0), np.int64)
    return ExhaustivePlan(
        spiral(search_context.limits.search_range), early_exit != "none", integral_images
    )


@cache
def spiral(search_range: int) -> Integers:
    """Returns every displacement within the range, as (positions, 2), in rings around zero."""
    span = range(-search_range, search_range + 1)
    square = [(dx, dy) for dy in span for dx in span]
    return np.array(sorted(square, key=lambda d: (max(map(abs, d)), abs(d[0]) + abs(d[1]))))


@kernel
def _fill_integral_image(plane: Bytes, table: Integers) -> None:
    """Fills `table`, (height + 1, width + 1), with the sums of the pixels above and left.

    `plane` is (height, width). The table's first row and column must be zero.
    """
    for y in range(plane.shape[0]):
        row_sum = 0
        for x in range(plane.shape[1]):
            row_sum += plane[y, x]
            table[y + 1, x + 1] = table[y, x + 1] + row_sum


@inline
def _block_sum(table: Integers, x: int, y: int, side: int) -> int:
    """Returns the sum of the pixels of the square at (x, y), from an integral image."""
    return int(table[y + side, x + side] - table[y + side, x] - table[y, x + side] + table[y, x])


@inline
def _error_lower_bound(
    search_context: SearchContext, target: SearchBlock, integral_images: Integers, dx: int, dy: int
) -> int:
    """Returns a lower bound on a displacement's SAD or SSD, from the two blocks' pixel sums.

    It is zero if the displaced block leaves the window, where the integral image does not apply.
    """
    x = target.x + dx
    y = target.y + dy
    side = target.side
    if not lies_within(target.window, side, side, 2 * x, 2 * y):
        return 0
    source_sum = _block_sum(integral_images[0], target.x, target.y, side)
    difference = abs(source_sum - _block_sum(integral_images[1 + target.reference], x, y, side))
    return (
        difference * difference // (side * side)
        if search_context.vector_costs.criterion == SSD
        else difference
    )


@subroutine
def search_exhaustively(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    plan: ExhaustivePlan,
) -> Candidate:
    """Returns the cheapest allowed displacement, and counts the positions that it measures."""
    best = NO_CANDIDATE
    positions = 0
    for point in range(len(plan.spiral)):
        dx, dy = plan.spiral[point, 0], plan.spiral[point, 1]
        if not is_allowed(target, 2 * dx, 2 * dy):
            continue
        if len(plan.integral_images):
            lower_bound = _error_lower_bound(search_context, target, plan.integral_images, dx, dy)
            if lower_bound + vector_penalty(search_context, target, 2 * dx, 2 * dy) >= best.cost:
                continue
        cost = cost_up_to(
            search_context, target, 2 * dx, 2 * dy, best.cost if plan.exits_early else UNREACHABLE
        )
        positions += 1
        if cost < best.cost:
            best = Candidate(dx, dy, cost)
    search_results.counters[0].positions += positions
    return best


_search_picture = search_kernel(search_exhaustively)
