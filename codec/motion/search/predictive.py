from typing import Literal

import numpy as np

from codec.base.jit import inline, kernel, step
from codec.motion.search.base import Search
from codec.motion.search.costs import Target
from codec.motion.search.matching import (
    NOTHING,
    PLUS,
    SQUARE,
    Best,
    consider,
    from_zero,
    is_good_enough,
    look_around,
    match_each_block,
    walk,
)
from codec.motion.search.scene import Findings, Scene

# A cost of this much a pixel suggests a local minimum.
_POOR_MATCH = 5
# Sixteen points around the centre, at a distance of about four.
_RING = np.array([(round(4 * np.cos(a)), round(4 * np.sin(a))) for a in np.arange(16) * np.pi / 8])


class Predictive(Search):
    """Starts from the best of the neighbours' vectors, and walks downhill.

    The neighbours are the block's own place and the eight around it: this picture's where they
    are already matched, otherwise the previous picture's. An older reference also starts from the
    vector in the next newer one. If the match in the newest is still poor, rings of points out to
    the end of the range offer another start.
    """

    kind: Literal["predictive"] = "predictive"

    def find(self, scene: Scene, findings: Findings) -> None:
        _search(scene, findings)


@inline
def _best_start(scene: Scene, findings: Findings, target: Target, best: Best) -> Best:
    matches = findings.matches[target.reference]
    row, column = divmod(target.number, scene.columns)
    for near_row in range(max(row - 1, 0), min(row + 2, matches.size // scene.columns)):
        for near_column in range(max(column - 1, 0), min(column + 2, scene.columns)):
            near = matches[near_row * scene.columns + near_column]
            dx, dy = near.vx >> 1, near.vy >> 1
            diagonal = near_row != row and near_column != column
            if (dx != best.dx or dy != best.dy) and not (diagonal and scene.limits.hurried):
                best = consider(scene, findings, target, best, dx, dy)
    age = target.reference
    if age:
        newer = findings.matches[age - 1, target.number]
        for span in range(age, age + 2):
            dx, dy = newer.vx * span // (2 * age), newer.vy * span // (2 * age)
            best = consider(scene, findings, target, best, dx, dy)
    return best


@step
def _follow_neighbours(scene: Scene, findings: Findings, target: Target, _: None) -> Best:
    hurried, best = scene.limits.hurried, from_zero(scene, findings, target)
    if is_good_enough(scene, best):
        return best
    best = _best_start(scene, findings, target, best)
    best = walk(scene, findings, target, best, PLUS if hurried else SQUARE, 1)
    if hurried or target.reference or best.cost < _POOR_MATCH * target.side**2:
        return best
    far = NOTHING
    for gap in range(1, scene.limits.reach // 4 + 2):
        found = look_around(scene, findings, target, Best(0, 0, far.cost), _RING, gap)
        if found.cost < far.cost:
            far = found
    far = walk(scene, findings, target, far, SQUARE, 1)
    return far if far.cost < best.cost else best


@kernel
def _search(scene: Scene, findings: Findings) -> None:
    match_each_block(_follow_neighbours, scene, findings, None)
