from typing import Literal

import numpy as np

from codec.base.jit import kernel, step
from codec.dsp.scratch import scratch
from codec.motion.search.base import Search
from codec.motion.search.costs import Target
from codec.motion.search.matching import SQUARE, Best, look_around, match_each_block
from codec.motion.search.nelder_mead import FIELDS, add_starts, minimise
from codec.motion.search.scene import Findings, Scene

_ROOM = FIELDS * (3 + len(SQUARE))


class Simplex(Search):
    """Rolls a triangle downhill, from zero and the vectors to the left and above.

    Al-Mualla, Canagarajah and Bull 2002, 8.4; over many references, in each of them (8.6). The
    eight points around the last triangle's best are tried at the end.
    """

    kind: Literal["simplex"] = "simplex"

    def find(self, scene: Scene, findings: Findings) -> None:
        _search(scene, findings)


@step
def roll_triangle(scene: Scene, findings: Findings, target: Target, _: None) -> Best:
    vertices = scratch(_ROOM, np.int64)
    count = add_starts(scene, findings, target, vertices, 0)
    found = minimise(scene, findings, target, vertices, count, 3)
    return look_around(scene, findings, target, Best(found.dx, found.dy, found.cost), SQUARE, 1)


@kernel
def _search(scene: Scene, findings: Findings) -> None:
    match_each_block(roll_triangle, scene, findings, None)
