"""The cross search algorithm for block matching."""

from typing import Literal

from pydantic import Field

from codec.base.jit import subroutine
from codec.motion.search.base import Search
from codec.motion.search.context import SAD, SSD, SearchContext, SearchResults
from codec.motion.search.costs import SearchBlock
from codec.motion.search.matching import (
    CROSS,
    PLUS,
    Candidate,
    best_in_pattern,
    search_kernel,
    zero_candidate,
)


class Cross(Search):
    """Cross search: tries an × pattern, moves to its best point, and halves the step.

    Al-Mualla, Canagarajah and Bull 2002, A.5. A block whose zero vector is under the threshold is
    stationary, and is not searched. After the smallest × comes a + if that step moved along the
    main diagonal or not at all, and otherwise one more ×. The book gives no threshold. Under SSD
    the threshold is squared, and under correlation no block counts as stationary.
    """

    kind: Literal["cross"] = "cross"
    threshold: float = Field(
        4, ge=0, le=255, description="the error per pixel below which a block is stationary"
    )

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        thresholds = {SAD: self.threshold, SSD: self.threshold**2}
        threshold_per_pixel = thresholds.get(search_context.vector_costs.criterion, 0)
        _search_picture(search_context, search_results, float(threshold_per_pixel))


@subroutine
def _search_block(
    search_context: SearchContext,
    search_results: SearchResults,
    target: SearchBlock,
    threshold_per_pixel: float,
) -> Candidate:
    best = zero_candidate(search_context, search_results, target)
    if best.cost < threshold_per_pixel * target.side**2:
        return best
    previous_best = best
    step_size = max(search_context.limits.search_range, 2)
    while step_size > 1:
        previous_best = best
        step_size = (step_size + 1) >> 1
        best = best_in_pattern(search_context, search_results, target, best, CROSS, step_size)
    on_diagonal = best.dx - previous_best.dx == best.dy - previous_best.dy
    return best_in_pattern(
        search_context, search_results, target, best, PLUS if on_diagonal else CROSS, 1
    )


_search_picture = search_kernel(_search_block)
