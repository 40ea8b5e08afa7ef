from typing import Literal, NamedTuple

import numpy as np

from codec.base.arrays import Bytes, frozen
from codec.base.jit import kernel, step, wide
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults, luma_planes
from codec.motion.search.costs import UNREACHABLE, Target, allows
from codec.motion.search.matching import (
    NOTHING,
    SQUARE,
    Best,
    consider,
    look_around,
    match_each_block,
)


class Hierarchical(Search):
    """Searches pictures of a quarter the size, then refines by a pixel at half and at full size.

    Al-Mualla, Canagarajah and Bull 2002, 7.6. Each level is the mean of 2×2 pixels of the one
    below. The two small levels are matched by SAD, whatever the criterion.
    """

    kind: Literal["hierarchical"] = "hierarchical"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        planes = luma_planes(search_context)
        height, width = planes[0].shape
        half = np.empty((len(planes), height // 2, width // 2), np.uint8)
        quarter = np.empty((len(planes), height // 4, width // 4), np.uint8)
        for plane, first, second in zip(planes, half, quarter, strict=True):
            _halve(plane, first)
            _halve(frozen(first), second)
        _search(search_context, search_results, _Pyramid(half, quarter))


class _Pyramid(NamedTuple):
    """Each level has the source's plane, then each reference's."""

    half: Bytes
    quarter: Bytes


@kernel
def _halve(plane: Bytes, out: Bytes) -> None:
    for y in range(out.shape[0]):
        upper, lower = plane[2 * y], plane[2 * y + 1]
        for x in range(out.shape[1]):
            above = wide(upper[2 * x]) + wide(upper[2 * x + 1])
            out[y, x] = (above + wide(lower[2 * x]) + wide(lower[2 * x + 1]) + 2) >> 2


@step
def _small_error(level: Bytes, target: Target, shift: int, dx: int, dy: int) -> int:
    own, other, window = level[0], level[1 + target.reference], target.window
    left, top, side, error = target.x >> shift, target.y >> shift, target.side >> shift, 0
    for y in range(top, top + side):
        row = other[min(max(y + dy, window.top >> shift), (window.bottom >> shift) - 1)]
        for x in range(left, left + side):
            nearest = min(max(x + dx, window.left >> shift), (window.right >> shift) - 1)
            error += abs(wide(own[y, x]) - wide(row[nearest]))
    return error


@step
def _best_small(
    search_results: SearchResults,
    level: Bytes,
    target: Target,
    shift: int,
    centre: Best,
    reach: int,
) -> Best:
    """The best within `reach` of `centre`, in this level's pixels. Ties go to the centre."""
    best = Best(centre.dx, centre.dy, UNREACHABLE)
    for dy in range(centre.dy - reach, centre.dy + reach + 1):
        for dx in range(centre.dx - reach, centre.dx + reach + 1):
            if allows(target, dx << shift + 1, dy << shift + 1):
                search_results.tally[0].positions += 1
                error = _small_error(level, target, shift, dx, dy)
                if error < best.cost + int(dx == centre.dx and dy == centre.dy):
                    best = Best(dx, dy, error)
    return Best(2 * best.dx, 2 * best.dy, UNREACHABLE)


@step
def _descend(
    search_context: SearchContext, search_results: SearchResults, target: Target, pyramid: _Pyramid
) -> Best:
    best = _best_small(
        search_results, pyramid.quarter, target, 2, NOTHING, search_context.limits.reach >> 2
    )
    best = _best_small(search_results, pyramid.half, target, 1, best, 1)
    best = consider(search_context, search_results, target, best, best.dx, best.dy)
    return look_around(search_context, search_results, target, best, SQUARE, 1)


@kernel
def _search(
    search_context: SearchContext, search_results: SearchResults, pyramid: _Pyramid
) -> None:
    match_each_block(_descend, search_context, search_results, pyramid)
