from typing import Literal

from pydantic import Field

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.costs import Target
from codec.motion.search.matching import CROSS, PLUS, Best, from_zero, look_around, match_each_block
from codec.motion.search.scene import SAD, SSD, Findings, Scene


class Cross(Search):
    """Keeps a still block where it is; else tries an ×, moves to its best point, and halves it.

    Al-Mualla, Canagarajah and Bull 2002, A.5. After the smallest × comes a + if that moved along
    the main diagonal or not at all, and otherwise one more ×. The book gives no threshold. Under
    SSD it is squared, and under correlation no block counts as still.
    """

    kind: Literal["cross"] = "cross"
    threshold: float = Field(4, ge=0, le=255, description="the error a pixel of a still block")

    def find(self, scene: Scene, findings: Findings) -> None:
        still = {SAD: self.threshold, SSD: self.threshold**2}.get(scene.prices.criterion, 0)
        _search(scene, findings, float(still))


@step
def _descend(scene: Scene, findings: Findings, target: Target, still: float) -> Best:
    best = from_zero(scene, findings, target)
    if best.cost < still * target.side**2:
        return best
    before, gap = best, max(scene.limits.reach, 2)
    while gap > 1:
        before, gap = best, (gap + 1) >> 1
        best = look_around(scene, findings, target, best, CROSS, gap)
    on_diagonal = best.dx - before.dx == best.dy - before.dy
    return look_around(scene, findings, target, best, PLUS if on_diagonal else CROSS, 1)


@kernel
def _search(scene: Scene, findings: Findings, still: float) -> None:
    match_each_block(_descend, scene, findings, still)
