from typing import Literal

from pydantic import Field

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.context import SAD, SSD, SearchContext, SearchResults
from codec.motion.search.costs import Target
from codec.motion.search.matching import CROSS, PLUS, Best, from_zero, look_around, match_each_block


class Cross(Search):
    """Keeps a still block where it is; else tries an ×, moves to its best point, and halves it.

    Al-Mualla, Canagarajah and Bull 2002, A.5. After the smallest × comes a + if that moved along
    the main diagonal or not at all, and otherwise one more ×. The book gives no threshold. Under
    SSD it is squared, and under correlation no block counts as still.
    """

    kind: Literal["cross"] = "cross"
    threshold: float = Field(4, ge=0, le=255, description="the error a pixel of a still block")

    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        still = {SAD: self.threshold, SSD: self.threshold**2}.get(
            search_context.vector_costs.criterion, 0
        )
        _search(search_context, search_results, float(still))


@step
def _descend(
    search_context: SearchContext, search_results: SearchResults, target: Target, still: float
) -> Best:
    best = from_zero(search_context, search_results, target)
    if best.cost < still * target.side**2:
        return best
    before, gap = best, max(search_context.limits.reach, 2)
    while gap > 1:
        before, gap = best, (gap + 1) >> 1
        best = look_around(search_context, search_results, target, best, CROSS, gap)
    on_diagonal = best.dx - before.dx == best.dy - before.dy
    return look_around(
        search_context, search_results, target, best, PLUS if on_diagonal else CROSS, 1
    )


@kernel
def _search(search_context: SearchContext, search_results: SearchResults, still: float) -> None:
    match_each_block(_descend, search_context, search_results, still)
