from typing import Literal

from codec.base.jit import inline, kernel, step
from codec.motion.search.base import Search
from codec.motion.search.costs import UNREACHABLE, Target
from codec.motion.search.full import Plan, exhaustive_plan, try_all
from codec.motion.search.matching import NOTHING, PLUS, Best, consider, from_zero, match_block
from codec.motion.search.scene import Findings, Scene


class SubsampledField(Search):
    """Searches every second block in full; the rest take the best of their four neighbours'.

    Al-Mualla, Canagarajah and Bull 2002, 7.5. The searched blocks lie as a chessboard's white
    squares do. A block to which no neighbour's vector is allowed stays still.
    """

    kind: Literal["subsampled-field"] = "subsampled-field"

    def find(self, scene: Scene, findings: Findings) -> None:
        _search(scene, findings, exhaustive_plan(scene, "none"))


@inline
def _colour(scene: Scene, number: int) -> int:
    return (number // scene.columns + number % scene.columns) & 1


@step
def _search_or_borrow(scene: Scene, findings: Findings, target: Target, plan: Plan) -> Best:
    if not _colour(scene, target.number):
        return try_all(scene, findings, target, plan)
    best, matches = NOTHING, findings.matches[target.reference]
    for point in range(len(PLUS)):
        column = target.number % scene.columns + PLUS[point, 0]
        other = target.number + PLUS[point, 0] + PLUS[point, 1] * scene.columns
        if 0 <= column < scene.columns and 0 <= other < matches.size:
            near = matches[other]
            best = consider(scene, findings, target, best, near.vx >> 1, near.vy >> 1)
    return best if best.cost < UNREACHABLE else from_zero(scene, findings, target)


@kernel
def _search(scene: Scene, findings: Findings, plan: Plan) -> None:
    for colour in range(2):
        for number in range(findings.chosen.size):
            if _colour(scene, number) == colour:
                match_block(_search_or_borrow, scene, findings, plan, number)
