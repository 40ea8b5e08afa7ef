"""Implements concealment by motion field interpolation (MFI)."""

from typing import Literal, NamedTuple

from pydantic import Field

from codec.base.arrays import Floats
from codec.base.jit import subroutine
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, concealment_kernel
from codec.resilience.concealment.neighbours import neighbour_vectors, scale_all_to_newest
from codec.resilience.concealment.temporal import FromNeighbours
from codec.resilience.concealment.warp import LINEAR_RAMP, POSITIONS, logistic_ramp, warp


class Mfi(FromNeighbours):
    """Motion field interpolation: interpolates a vector for each pixel from the four neighbours.

    Al-Mualla, Canagarajah and Bull 2002, 10.2: v = ½ [h(x) left + (1 − h(x)) right + h(y) above +
    (1 − h(y)) below], where x and y run from 0 to 1 across the lost macroblock. Reference pixels
    are interpolated bilinearly. A vector into an older reference picture is first scaled to the
    newest one.
    """

    kind: Literal["mfi"] = "mfi"
    gamma: float | None = Field(
        None,
        ge=1,
        le=20,
        description="the steepness of a logistic weight h; by default, h is linear",
    )

    def predict(self, receivers: Receivers) -> None:
        ramp = logistic_ramp(POSITIONS, self.gamma) if self.gamma else LINEAR_RAMP
        _conceal(receivers, _Parameters(self.infers_missing, ramp))


class _Parameters(NamedTuple):
    infers_missing: bool
    # The interpolation weight at each of the 16 luma and 8 chroma positions; see `warp`.
    ramp: Floats


@subroutine
def _fill(hole: Hole, parameters: _Parameters) -> None:
    warp(
        hole,
        scale_all_to_newest(neighbour_vectors(hole, parameters.infers_missing)),
        parameters.ramp,
    )


_conceal = concealment_kernel(_fill)
