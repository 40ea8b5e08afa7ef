"""Implements concealment for streams with several reference pictures."""

from typing import Literal, NamedTuple, get_args

from pydantic import Field

from codec.base.arrays import Floats
from codec.base.jit import subroutine
from codec.dsp.prediction import FourMotions, Motion
from codec.model.macroblock import STILL
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, concealment_kernel
from codec.resilience.concealment.neighbours import (
    mean_motion,
    neighbour_vectors,
    on_all_sides,
    with_references,
)
from codec.resilience.concealment.side_match import MatchesBoundary, best_matching, side_mismatch
from codec.resilience.concealment.warp import LINEAR_RAMP, warp

RecoveryMethod = Literal["zero", "average", "boundary-match", "mfi"]
# These are the positions of the names in `RecoveryMethod`, for use in kernels.
_ZERO, _AVERAGE, _MATCHED, _INTERPOLATED = range(4)


class MultiReference(MatchesBoundary):
    """Recovers the displacement by one method, and then the reference picture by another.

    Al-Mualla, Canagarajah and Bull 2002, 10.5. Each method works on the four neighbours' own
    values. For the displacement, `boundary-match` tries each neighbour's displacement in the newest
    reference picture. For the reference, it tries the recovered displacement in each neighbour's
    reference picture. A mean of reference indices is rounded.
    """

    kind: Literal["multi-reference"] = "multi-reference"
    spatial: RecoveryMethod = Field("mfi", description="how the displacement is recovered")
    temporal: RecoveryMethod = Field(
        "boundary-match", description="how the reference picture is recovered"
    )

    def predict(self, receivers: Receivers) -> None:
        spatial = get_args(RecoveryMethod).index(self.spatial)
        temporal = get_args(RecoveryMethod).index(self.temporal)
        parameters = _Parameters(
            self.infers_missing, self.matches_all_sides, spatial, temporal, LINEAR_RAMP
        )
        _conceal(receivers, parameters)


class _Parameters(NamedTuple):
    infers_missing: bool
    all_sides: bool
    spatial: int
    temporal: int
    # The interpolation weight at each of the 16 luma and 8 chroma positions; see `warp`.
    ramp: Floats


@subroutine
def _recovered(hole: Hole, neighbours: FourMotions, method: int, all_sides: bool) -> FourMotions:
    """Returns the vector that `method` gives on each side. Only for `mfi` can the four differ."""
    if method == _INTERPOLATED:
        return neighbours
    if method == _MATCHED:
        in_newest = with_references(neighbours, on_all_sides(STILL))
        return on_all_sides(best_matching(hole, in_newest, all_sides))
    return on_all_sides(mean_motion(neighbours) if method == _AVERAGE else STILL)


@subroutine
def _matching_reference(
    hole: Hole, neighbours: FourMotions, displacements: FourMotions, parameters: _Parameters
) -> Motion:
    """Returns the vector of the neighbour whose reference picture gives the best boundary match.

    Each reference is tried once, with `displacements`. This overwrites the hole's pixels.
    """
    best = STILL
    least_error = -1
    tried_mask = 0
    for motion in neighbours:
        if not tried_mask >> motion.reference & 1:
            tried_mask |= 1 << motion.reference
            warp(hole, with_references(displacements, on_all_sides(motion)), parameters.ramp)
            error = side_mismatch(hole, parameters.all_sides)
            if least_error < 0 or error < least_error:
                best = motion
                least_error = error
    return best


@subroutine
def _fill(hole: Hole, parameters: _Parameters) -> None:
    neighbours = neighbour_vectors(hole, parameters.infers_missing)
    displacements = _recovered(hole, neighbours, parameters.spatial, parameters.all_sides)
    if parameters.temporal == _MATCHED:
        references = on_all_sides(_matching_reference(hole, neighbours, displacements, parameters))
    else:
        references = _recovered(hole, neighbours, parameters.temporal, parameters.all_sides)
    warp(hole, with_references(displacements, references), parameters.ramp)


_conceal = concealment_kernel(_fill)
