from typing import Literal

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.costs import Target
from codec.motion.search.full import Plan, exhaustive_plan, try_all
from codec.motion.search.matching import Best, match_each_block
from codec.motion.search.scene import Findings, Scene
from codec.motion.search.simplex import roll_triangle


class FullSimplex(Search):
    """`full` in the newest reference, and `simplex` in the others.

    Al-Mualla, Canagarajah and Bull 2002, 8.6.1.
    """

    kind: Literal["full-simplex"] = "full-simplex"

    def find(self, scene: Scene, findings: Findings) -> None:
        _search(scene, findings, exhaustive_plan(scene, "partial"))


@step
def _by_age(scene: Scene, findings: Findings, target: Target, plan: Plan) -> Best:
    if target.reference:
        return roll_triangle(scene, findings, target, None)
    return try_all(scene, findings, target, plan)


@kernel
def _search(scene: Scene, findings: Findings, plan: Plan) -> None:
    match_each_block(_by_age, scene, findings, plan)
