"""Hierarchical block matching on a mean pyramid of three levels."""

from typing import Literal, NamedTuple

import numpy as np

from codec.base.arrays import Bytes, frozen
from codec.base.jit import kernel, subroutine, wide
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults, luma_planes
from codec.motion.search.costs import UNREACHABLE, SearchBlock, is_allowed
from codec.motion.search.matching import (
    NO_CANDIDATE,
    SQUARE,
    Candidate,
    best_in_pattern,
    search_kernel,
    try_displacement,
)


class Hierarchical(Search):
    """Hierarchical search: searches at quarter size, then refines by ±1 at half and full size.

    Al-Mualla, Canagarajah and Bull 2002, 7.6. A pixel of each level is the mean of 2×2 pixels of
    the next larger one. The two small levels are matched by SAD, whatever the criterion.
    """

    kind: Literal["hierarchical"] = "hierarchical"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        planes = luma_planes(search_context)
        height, width = planes[0].shape
        half = np.empty((len(planes), height // 2, width // 2), np.uint8)
        quarter = np.empty((len(planes), height // 4, width // 4), np.uint8)
        for plane, half_plane, quarter_plane in zip(planes, half, quarter, strict=True):
            _downsample(plane, half_plane)
            _downsample(frozen(half_plane), quarter_plane)
        _search_picture(search_context, search_results, _Pyramid(half, quarter))


class _Pyramid(NamedTuple):
    """The two reduced levels. Each is (1 + references, height, width), with the source first."""

    half: Bytes
    quarter: Bytes


@kernel
def _downsample(plane: Bytes, out: Bytes) -> None:
    """Fills `out`, (height / 2, width / 2), with the rounded means of 2×2 pixels of `plane`."""
    for y in range(out.shape[0]):
        upper = plane[2 * y]
        lower = plane[2 * y + 1]
        for x in range(out.shape[1]):
            above = wide(upper[2 * x]) + wide(upper[2 * x + 1])
            out[y, x] = (above + wide(lower[2 * x]) + wide(lower[2 * x + 1]) + 2) >> 2


@subroutine
def _level_sad(level: Bytes, target: SearchBlock, shift: int, dx: int, dy: int) -> int:
    """Returns a block's SAD in a level that is reduced by 2 to the power of `shift`.

    The displacement (dx, dy) is in that level's pixels.
    """
    source = level[0]
    reference = level[1 + target.reference]
    window = target.window
    left, top = target.x >> shift, target.y >> shift
    side = target.side >> shift
    error = 0
    for y in range(top, top + side):
        row = reference[min(max(y + dy, window.top >> shift), (window.bottom >> shift) - 1)]
        for x in range(left, left + side):
            column = min(max(x + dx, window.left >> shift), (window.right >> shift) - 1)
            error += abs(wide(source[y, x]) - wide(row[column]))
    return error


@subroutine
def _search_level(
    search_results: SearchResults,
    level: Bytes,
    target: SearchBlock,
    shift: int,
    centre: Candidate,
    search_range: int,
) -> Candidate:
    """Returns the best displacement within `search_range` of `centre`. Ties go to the centre.

    `centre` and `search_range` are in this level's pixels. The result is in those of the next
    larger level, where its cost is not yet known.
    """
    best = Candidate(centre.dx, centre.dy, UNREACHABLE)
    for dy in range(centre.dy - search_range, centre.dy + search_range + 1):
        for dx in range(centre.dx - search_range, centre.dx + search_range + 1):
            if is_allowed(target, dx << shift + 1, dy << shift + 1):
                search_results.counters[0].positions += 1
                error = _level_sad(level, target, shift, dx, dy)
                if error < best.cost + int(dx == centre.dx and dy == centre.dy):
                    best = Candidate(dx, dy, error)
    return Candidate(2 * best.dx, 2 * best.dy, UNREACHABLE)


@subroutine
def _search_block(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    pyramid: _Pyramid,
) -> Candidate:
    best = _search_level(
        search_results,
        pyramid.quarter,
        target,
        2,
        NO_CANDIDATE,
        search_context.limits.search_range >> 2,
    )
    best = _search_level(search_results, pyramid.half, target, 1, best, 1)
    best = try_displacement(search_context, search_results, target, best, best.dx, best.dy)
    return best_in_pattern(search_context, search_results, target, best, SQUARE, 1)


_search_picture = search_kernel(_search_block)
