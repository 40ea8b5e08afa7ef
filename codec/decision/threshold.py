from typing import ClassVar, Literal

import numpy as np

from codec.arrays import Floats, Records
from codec.decision.base import ModeDecision
from codec.h263.formats import place_of
from codec.h263.macroblock import INTER, INTRA, MODES
from codec.jit import kernel
from codec.pixels.differences import absolute_deviation
from codec.search.base import Scene

_INTRA_MARGIN = 500


class Threshold(ModeDecision):
    """Intra if the luma's deviation from its mean is below the best SAD less 500; else inter.

    Al-Mualla, Canagarajah and Bull 2002, (6.1) to (6.3). Bits are not weighed. The zero vector's
    SAD is lowered by 100, so that still areas can be skipped.
    """

    kind: Literal["threshold"] = "threshold"
    lagrange_factor: ClassVar[float] = 0.0
    zero_bonus: ClassVar[int] = 100

    def penalties(self, scene: Scene, matches: Records) -> Floats:
        penalties = np.full((len(matches), MODES), np.inf)
        _allow_one_mode(scene, matches, penalties)
        return penalties


@kernel
def _allow_one_mode(scene: Scene, matches: Records, penalties: Floats) -> None:
    for index in range(matches.size):
        place = place_of(scene.grid, index)
        deviation = absolute_deviation(scene.source, place.y * place.width + place.x, place.width)
        penalties[index, INTRA if deviation < matches[index].error - _INTRA_MARGIN else INTER] = 0
