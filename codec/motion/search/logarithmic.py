from typing import Literal

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.costs import Target
from codec.motion.search.matching import (
    PLUS,
    SQUARE,
    Best,
    from_zero,
    look_around,
    match_each_block,
    walk,
)
from codec.motion.search.scene import Findings, Scene


class Logarithmic(Search):
    """Moves a + to its best point, halves it when its centre wins, and ends with a 3×3 grid.

    Al-Mualla, Canagarajah and Bull 2002, A.2. The first + has arms of max(2, 2^(⌊log₂ range⌋ − 1)).
    As in that appendix, and unlike in 7.3, reaching the end of the range does not halve it.
    """

    kind: Literal["logarithmic"] = "logarithmic"

    def find(self, scene: Scene, findings: Findings) -> None:
        _search(scene, findings)


@step
def _descend(scene: Scene, findings: Findings, target: Target, _: None) -> Best:
    best, gap = from_zero(scene, findings, target), 2
    while 4 * gap <= scene.limits.reach:
        gap *= 2
    while gap > 1:
        best, gap = walk(scene, findings, target, best, PLUS, gap), gap >> 1
    return look_around(scene, findings, target, best, SQUARE, 1)


@kernel
def _search(scene: Scene, findings: Findings) -> None:
    match_each_block(_descend, scene, findings, None)
