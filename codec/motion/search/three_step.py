from typing import Literal

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.costs import Target
from codec.motion.search.matching import SQUARE, Best, from_zero, look_around, match_each_block
from codec.motion.search.scene import Findings, Scene


class ThreeStep(Search):
    """Tries a 3×3 grid, moves to its best point, and halves the grid, down to one pixel.

    Al-Mualla, Canagarajah and Bull 2002, A.3. It takes as many steps as the range needs: three
    for ±7, four for ±15.
    """

    kind: Literal["three-step"] = "three-step"

    def find(self, scene: Scene, findings: Findings) -> None:
        _search(scene, findings)


@step
def _descend(scene: Scene, findings: Findings, target: Target, _: None) -> Best:
    best, gap = from_zero(scene, findings, target), 1
    while 2 * gap <= scene.limits.reach:
        gap *= 2
    while gap:
        best, gap = look_around(scene, findings, target, best, SQUARE, gap), gap >> 1
    return best


@kernel
def _search(scene: Scene, findings: Findings) -> None:
    match_each_block(_descend, scene, findings, None)
