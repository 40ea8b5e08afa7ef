from typing import Literal

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, kernel, step
from codec.dsp.differences import absolute_error
from codec.dsp.scratch import scratch
from codec.dsp.vectors import permutation, rectangle
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import PATCH_SIZE, Target, allows, cost_of, locate, price
from codec.motion.search.full import spiral
from codec.motion.search.matching import NOTHING, Best, match_each_block

_load_narrow, _ = rectangle(4, 8)
_load_wide, _ = rectangle(8, 16)
_even_of_narrow = permutation(range(0, 32, 2))
_even_of_wide = permutation(range(0, 128, 2))


class Subsampled(Search):
    """Tries every displacement, but compares every second pixel of every second row only.

    Al-Mualla, Canagarajah and Bull 2002, 7.4. That comparison is by SAD, whatever the criterion.
    """

    kind: Literal["subsampled"] = "subsampled"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search(search_context, search_results, spiral(search_context.limits.reach))


@inline
def _sampled_error(
    search_context: SearchContext, target: Target, pixels: Bytes, at: int, stride: int
) -> int:
    width = search_context.side * search_context.columns
    start = target.y * width + target.x
    if target.side == 8:
        own = _even_of_narrow(_load_narrow(search_context.source, start, 2 * width))
        return absolute_error(own, _even_of_narrow(_load_narrow(pixels, at, 2 * stride)))
    error = 0
    for top in range(0, target.side, 16):
        for left in range(0, target.side, 16):
            first = _load_wide(search_context.source, start + top * width + left, 2 * width)
            second = _load_wide(pixels, at + top * stride + left, 2 * stride)
            error += absolute_error(_even_of_wide(first), _even_of_wide(second))
    return error


@step
def _try_all(
    search_context: SearchContext,
    search_results: SearchResults,
    target: Target,
    positions: Integers,
) -> Best:
    best, patch = NOTHING, scratch(PATCH_SIZE, np.uint8)
    for point in range(len(positions)):
        dx, dy = positions[point, 0], positions[point, 1]
        if allows(target, 2 * dx, 2 * dy):
            search_results.tally[0].positions += 1
            pixels, at, stride = locate(patch, search_context, target, 2 * dx, 2 * dy)
            error = 4 * _sampled_error(search_context, target, pixels, at, stride)
            cost = error + price(search_context, target, 2 * dx, 2 * dy)
            if cost < best.cost:
                best = Best(dx, dy, cost)
    return Best(best.dx, best.dy, cost_of(search_context, target, 2 * best.dx, 2 * best.dy))


@kernel
def _search(
    search_context: SearchContext, search_results: SearchResults, positions: Integers
) -> None:
    match_each_block(_try_all, search_context, search_results, positions)
