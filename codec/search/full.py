from typing import Literal

from codec.arrays import Records
from codec.jit import kernel, step
from codec.search.base import Scene, Search
from codec.search.matching import Best, Target, consider, match_each_macroblock


class Full(Search):
    """Tries every whole-pel displacement in range.

    Al-Mualla, Canagarajah and Bull 2002, 4.6.
    """

    kind: Literal["full"] = "full"

    def find(self, scene: Scene, matches: Records) -> None:
        _search(scene, matches, self.range, self.half_pel)


@step
def _try_all(scene: Scene, matches: Records, target: Target, best: Best) -> Best:
    for dy in range(-target.reach, target.reach + 1):
        for dx in range(-target.reach, target.reach + 1):
            best = consider(scene, target, best, dx, dy)
    return best


@kernel
def _search(scene: Scene, matches: Records, reach: int, half_pel: bool) -> None:
    match_each_macroblock(_try_all, scene, matches, reach, half_pel)
