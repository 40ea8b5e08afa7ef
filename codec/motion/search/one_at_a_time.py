from typing import Literal

import numpy as np

from codec.base.jit import kernel, step
from codec.motion.search.base import Search
from codec.motion.search.costs import Target
from codec.motion.search.matching import Best, from_zero, match_each_block, walk
from codec.motion.search.scene import Findings, Scene

_ALONG_ROW = np.array([(-1, 0), (1, 0)])
_ALONG_COLUMN = np.array([(0, -1), (0, 1)])


class OneAtATime(Search):
    """Walks downhill along the row, and then along the column.

    Al-Mualla, Canagarajah and Bull 2002, A.4.
    """

    kind: Literal["one-at-a-time"] = "one-at-a-time"

    def find(self, scene: Scene, findings: Findings) -> None:
        _search(scene, findings)


@step
def _descend(scene: Scene, findings: Findings, target: Target, _: None) -> Best:
    best = walk(scene, findings, target, from_zero(scene, findings, target), _ALONG_ROW, 1)
    return walk(scene, findings, target, best, _ALONG_COLUMN, 1)


@kernel
def _search(scene: Scene, findings: Findings) -> None:
    match_each_block(_descend, scene, findings, None)
