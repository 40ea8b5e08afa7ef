"""Full search with pixel subsampling: each match compares a quarter of the block's pixels."""

from typing import Literal

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, subroutine
from codec.dsp.differences import absolute_error
from codec.dsp.scratch import scratch
from codec.dsp.simd import permutation, rectangle
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults
from codec.motion.search.costs import (
    PATCH_SIZE,
    SearchBlock,
    cost_of,
    is_allowed,
    locate_prediction,
    vector_penalty,
)
from codec.motion.search.full import spiral
from codec.motion.search.matching import NO_CANDIDATE, Candidate, search_kernel

_load_narrow, _ = rectangle(4, 8)
_load_wide, _ = rectangle(8, 16)
_even_of_narrow = permutation(range(0, 32, 2))
_even_of_wide = permutation(range(0, 128, 2))


class Subsampled(Search):
    """Tries every displacement, but compares only every second pixel of every second row.

    Al-Mualla, Canagarajah and Bull 2002, 7.4. That comparison is by SAD, whatever the criterion.
    """

    kind: Literal["subsampled"] = "subsampled"

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        _search_picture(search_context, search_results, spiral(search_context.limits.search_range))


@inline
def _subsampled_sad(
    search_context: SearchContext, target: SearchBlock, pixels: Bytes, offset: int, stride: int
) -> int:
    """Returns the SAD from the block at `pixels[offset]`, over the even rows and columns."""
    width = search_context.side * search_context.columns
    start = target.y * width + target.x
    if target.side == 8:
        source_block = _even_of_narrow(_load_narrow(search_context.source, start, 2 * width))
        return absolute_error(
            source_block, _even_of_narrow(_load_narrow(pixels, offset, 2 * stride))
        )
    error = 0
    for top in range(0, target.side, 16):
        for left in range(0, target.side, 16):
            source_rows = _load_wide(search_context.source, start + top * width + left, 2 * width)
            predicted_rows = _load_wide(pixels, offset + top * stride + left, 2 * stride)
            error += absolute_error(_even_of_wide(source_rows), _even_of_wide(predicted_rows))
    return error


@subroutine
def _search_block(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    positions: Integers,
) -> Candidate:
    """Returns the best of `positions` by subsampled SAD, with its cost over all pixels.

    `positions` is (positions, 2), dx then dy, in whole pixels.
    """
    best = NO_CANDIDATE
    patch = scratch(PATCH_SIZE, np.uint8)
    for point in range(len(positions)):
        dx, dy = positions[point, 0], positions[point, 1]
        if is_allowed(target, 2 * dx, 2 * dy):
            search_results.counters[0].positions += 1
            pixels, offset, stride = locate_prediction(
                patch, search_context, target, 2 * dx, 2 * dy
            )
            error = 4 * _subsampled_sad(search_context, target, pixels, offset, stride)
            cost = error + vector_penalty(search_context, target, 2 * dx, 2 * dy)
            if cost < best.cost:
                best = Candidate(dx, dy, cost)
    return Candidate(best.dx, best.dy, cost_of(search_context, target, 2 * best.dx, 2 * best.dy))


_search_picture = search_kernel(_search_block)
