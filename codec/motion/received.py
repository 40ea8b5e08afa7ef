"""Estimates motion vectors at the receiver, for a decoder that does not give out its own."""

import numpy as np

from codec.base.arrays import Bytes, Records, frozen
from codec.base.jit import kernel
from codec.dsp.differences import absolute_deviation
from codec.dsp.prediction import ReferenceList
from codec.model.grid import Grid, place_of
from codec.model.macroblock import INTRA, STILL, set_motion
from codec.motion.search.base import LONGEST_RANGE
from codec.motion.search.context import (
    FREE_VECTORS,
    SAD,
    SearchContext,
    SearchLimits,
    VectorCosts,
    new_search_results,
)
from codec.motion.search.predictive import Predictive

# A match may lie this many pixels outside the picture.
_OVERHANG = 8
# These two are H.263's test model's: the zero vector is favoured by so much SAD, and a macroblock
# counts as intra if it is nearer to its own mean than to its best match by so much.
_ZERO_BONUS = 100
_INTRA_MARGIN = 500


def estimated_motion(picture: Bytes, previous: Bytes, grid: Grid, half_pel: bool = True) -> Records:
    """Returns the mode and the motion vector of each macroblock, as an encoder might choose them.

    Both pictures are flat 4:2:0, padded to whole macroblocks.
    """
    results = new_search_results(np.zeros(grid.macroblocks, np.int64), 1, LONGEST_RANGE)
    context = SearchContext(
        source=frozen(picture.view()),
        reference_list=ReferenceList(previous, np.zeros(1, np.int64), rounding=0),
        windows=frozen(np.array([[0, 0, 16 * grid.columns, 16 * grid.rows]])),
        side=16,
        columns=grid.columns,
        limits=SearchLimits(LONGEST_RANGE, half_pel, _OVERHANG, is_fast=True),
        vector_costs=VectorCosts(SAD, 0, _ZERO_BONUS, FREE_VECTORS),
    )
    Predictive().find(context, results)
    _mark_intra(results.chosen, results.matches[0], picture, grid)
    return results.chosen


@kernel
def _mark_intra(macroblocks: Records, matches: Records, picture: Bytes, grid: Grid) -> None:
    """Makes intra, in place, each of the `macroblocks` that has no good entry in `matches`."""
    for number in range(macroblocks.size):
        place = place_of(grid, number)
        deviation = absolute_deviation(picture, place.y * place.width + place.x, place.width)
        if deviation < matches[number].cost - _INTRA_MARGIN:
            macroblocks[number].mode = INTRA
            set_motion(macroblocks[number], STILL)
