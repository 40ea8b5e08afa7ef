from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, kernel, step
from codec.dsp.interpolation import lies_within
from codec.motion.search.base import Search
from codec.motion.search.context import CORRELATION, SSD, SearchContext, SearchResults, luma_planes
from codec.motion.search.costs import UNREACHABLE, Target, allows, cost_below, price
from codec.motion.search.matching import NOTHING, Best, match_each_block


class Full(Search):
    """Tries every whole-pel displacement in range, in a spiral from zero.

    Al-Mualla, Canagarajah and Bull 2002, 4.6 and 7.7. The early exits lose nothing. `partial`
    abandons a position once the rows so far cost as much as the best. `elimination` also skips a
    position whose sum of pixels is too far from the block's for it to win.
    """

    kind: Literal["full"] = "full"
    early_exit: Literal["partial", "elimination", "none"] = Field(
        "partial", description="how positions that cannot win are left"
    )

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results, exhaustive_plan(search_context, self.early_exit))


class Plan(NamedTuple):
    spiral: Integers
    abandons: bool
    # Running sums over rows and columns: the source's, then each reference's. Empty if unused.
    sums: Integers


def exhaustive_plan(search_context: SearchContext, early_exit: str) -> Plan:
    if early_exit == "elimination" and search_context.vector_costs.criterion != CORRELATION:
        planes = luma_planes(search_context)
        sums = np.zeros((len(planes), *np.add(planes[0].shape, 1)), np.int64)
        for plane, table in zip(planes, sums, strict=True):
            _accumulate(plane, table)
    else:
        sums = np.zeros((0, 0, 0), np.int64)
    return Plan(spiral(search_context.limits.reach), early_exit != "none", sums)


@cache
def spiral(reach: int) -> Integers:
    span = range(-reach, reach + 1)
    square = [(dx, dy) for dy in span for dx in span]
    return np.array(sorted(square, key=lambda d: (max(map(abs, d)), abs(d[0]) + abs(d[1]))))


@kernel
def _accumulate(plane: Bytes, table: Integers) -> None:
    for y in range(plane.shape[0]):
        row = 0
        for x in range(plane.shape[1]):
            row += plane[y, x]
            table[y + 1, x + 1] = table[y, x + 1] + row


@inline
def _block_sum(table: Integers, x: int, y: int, side: int) -> int:
    return int(table[y + side, x + side] - table[y + side, x] - table[y, x + side] + table[y, x])


@inline
def _least_error(
    search_context: SearchContext, target: Target, sums: Integers, dx: int, dy: int
) -> int:
    x, y, side = target.x + dx, target.y + dy, target.side
    if not lies_within(target.window, side, side, 2 * x, 2 * y):
        return 0
    own = _block_sum(sums[0], target.x, target.y, side)
    gap = abs(own - _block_sum(sums[1 + target.reference], x, y, side))
    return gap * gap // (side * side) if search_context.vector_costs.criterion == SSD else gap


@step
def try_all(
    search_context: SearchContext, search_results: SearchResults, target: Target, plan: Plan
) -> Best:
    best, positions = NOTHING, 0
    for point in range(len(plan.spiral)):
        dx, dy = plan.spiral[point, 0], plan.spiral[point, 1]
        if not allows(target, 2 * dx, 2 * dy):
            continue
        if len(plan.sums):
            least = _least_error(search_context, target, plan.sums, dx, dy)
            if least + price(search_context, target, 2 * dx, 2 * dy) >= best.cost:
                continue
        cost = cost_below(
            search_context, target, 2 * dx, 2 * dy, best.cost if plan.abandons else UNREACHABLE
        )
        positions += 1
        if cost < best.cost:
            best = Best(dx, dy, cost)
    search_results.tally[0].positions += positions
    return best


@kernel
def _search(search_context: SearchContext, search_results: SearchResults, plan: Plan) -> None:
    match_each_block(try_all, search_context, search_results, plan)
