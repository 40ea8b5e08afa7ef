from typing import Literal

import numpy as np

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.costs import Target
from codec.motion.search.matching import (
    CROSS,
    PLUS,
    Best,
    from_zero,
    look_around,
    match_each_block,
    walk,
)
from codec.motion.search.scene import Findings, Scene

_DIAMOND = np.concatenate([2 * PLUS, CROSS])


class Diamond(Search):
    """Moves a diamond of nine points until its centre wins, and ends with a small +.

    Al-Mualla, Canagarajah and Bull 2002, A.6.
    """

    kind: Literal["diamond"] = "diamond"

    def find(self, scene: Scene, findings: Findings) -> None:
        _search(scene, findings)


@step
def _descend(scene: Scene, findings: Findings, target: Target, _: None) -> Best:
    best = walk(scene, findings, target, from_zero(scene, findings, target), _DIAMOND, 1)
    return look_around(scene, findings, target, best, PLUS, 1)


@kernel
def _search(scene: Scene, findings: Findings) -> None:
    match_each_block(_descend, scene, findings, None)
