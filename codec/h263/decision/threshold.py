"""A mode decision by thresholds on SAD, which ignores both bits and loss."""

from typing import ClassVar, Literal

import numpy as np

from codec.base.arrays import Floats
from codec.base.jit import kernel
from codec.dsp.differences import absolute_deviation
from codec.h263.decision.base import ModeDecision
from codec.model.macroblock import INTER, INTER4V, INTRA, MODES
from codec.motion.search.context import SearchContext, SearchResults

_INTRA_MARGIN = 500


class Threshold(ModeDecision):
    """Intra if the luma's deviation from its mean is below the best SAD minus 500; else inter.

    Al-Mualla, Canagarajah and Bull 2002, (6.1) to (6.3). Bits are not counted. The zero vector's
    SAD is lowered by 100, so that still areas can be skipped. Where an annex allows four vectors,
    they are used if they lower the SAD by 200 and also lower the coded error.
    """

    kind: Literal["threshold"] = "threshold"
    zero_bonus: ClassVar[int] = 100
    four_vector_margin: ClassVar[int] = 200

    def penalties(self, search_context: SearchContext, search_results: SearchResults) -> Floats:
        penalties = np.full((len(search_results.chosen), MODES), np.inf)
        _allow_modes(search_context, search_results, penalties)
        return penalties


@kernel
def _allow_modes(
    search_context: SearchContext, search_results: SearchResults, penalties: Floats
) -> None:
    """Zeroes the allowed modes' entries in `penalties`, which is (macroblocks, modes)."""
    width = 16 * search_context.columns
    for index in range(len(penalties)):
        row, column = divmod(index, search_context.columns)
        deviation = absolute_deviation(search_context.source, 16 * (row * width + column), width)
        best = search_results.matches[search_results.chosen[index].reference[0], index]
        if deviation < best.cost - _INTRA_MARGIN:
            penalties[index, INTRA] = 0
        else:
            penalties[index, INTER] = penalties[index, INTER4V] = 0
