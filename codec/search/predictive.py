from typing import Literal

from codec.arrays import Records
from codec.jit import kernel, step
from codec.search.base import Scene, Search
from codec.search.matching import Best, Target, consider, match_each_macroblock

# A cost of four a pixel suggests a local minimum.
_POOR_MATCH = 1024
_COARSE_STEP = 4


class Predictive(Search):
    """Starts from the best of the neighbours' vectors, and walks downhill.

    The neighbours are the macroblock's own place and the eight around it: this picture's where
    they are already matched, otherwise the previous picture's. If the match is still poor, a
    coarse grid over the whole range offers another start.
    """

    kind: Literal["predictive"] = "predictive"

    def find(self, scene: Scene, matches: Records) -> None:
        _search(scene, matches, self.range, self.half_pel)


@step
def _walk_downhill(scene: Scene, target: Target, best: Best) -> Best:
    while True:
        centre = best
        x, y = centre.vx >> 1, centre.vy >> 1
        for dy in range(y - 1, y + 2):
            for dx in range(x - 1, x + 2):
                if dx != x or dy != y:
                    best = consider(scene, target, best, dx, dy)
        if best.cost == centre.cost:
            return best


@step
def _follow_neighbours(scene: Scene, matches: Records, target: Target, best: Best) -> Best:
    grid = scene.grid
    row, column = divmod(target.macroblock, grid.columns)
    for near_row in range(max(row - 1, 0), min(row + 2, grid.rows)):
        for near_column in range(max(column - 1, 0), min(column + 2, grid.columns)):
            near = matches[near_row * grid.columns + near_column]
            if near.vx != best.vx or near.vy != best.vy:
                best = consider(scene, target, best, near.vx >> 1, near.vy >> 1)
    best = _walk_downhill(scene, target, best)
    if best.cost < _POOR_MATCH:
        return best
    for dy in range(1 - target.reach, target.reach + 1, _COARSE_STEP):
        for dx in range(1 - target.reach, target.reach + 1, _COARSE_STEP):
            best = consider(scene, target, best, dx, dy)
    return _walk_downhill(scene, target, best)


@kernel
def _search(scene: Scene, matches: Records, reach: int, half_pel: bool) -> None:
    match_each_macroblock(_follow_neighbours, scene, matches, reach, half_pel)
