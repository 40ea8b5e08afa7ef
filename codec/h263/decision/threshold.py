from typing import ClassVar, Literal

import numpy as np

from codec.base.arrays import Floats
from codec.base.jit import kernel
from codec.dsp.differences import absolute_deviation
from codec.h263.decision.base import ModeDecision
from codec.model.macroblock import INTER, INTER4V, INTRA, MODES
from codec.motion.search.scene import Findings, Scene

_INTRA_MARGIN = 500


class Threshold(ModeDecision):
    """Intra if the luma's deviation from its mean is below the best SAD less 500; else inter.

    Al-Mualla, Canagarajah and Bull 2002, (6.1) to (6.3). Bits are not weighed. The zero vector's
    SAD is lowered by 100, so that still areas can be skipped. Where an annex allows four vectors,
    they are used if they lower the SAD by 200 and the coded error too.
    """

    kind: Literal["threshold"] = "threshold"
    zero_bonus: ClassVar[int] = 100
    four_vector_margin: ClassVar[int] = 200

    def penalties(self, scene: Scene, findings: Findings) -> Floats:
        penalties = np.full((len(findings.chosen), MODES), np.inf)
        _allow_modes(scene, findings, penalties)
        return penalties


@kernel
def _allow_modes(scene: Scene, findings: Findings, penalties: Floats) -> None:
    width = 16 * scene.columns
    for index in range(len(penalties)):
        row, column = divmod(index, scene.columns)
        deviation = absolute_deviation(scene.source, 16 * (row * width + column), width)
        best = findings.matches[findings.chosen[index].reference[0], index]
        if deviation < best.cost - _INTRA_MARGIN:
            penalties[index, INTRA] = 0
        else:
            penalties[index, INTER] = penalties[index, INTER4V] = 0
