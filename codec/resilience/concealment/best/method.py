"""Defines the concealment method `best`, and the order in which it fills lost macroblocks."""

from typing import ClassVar, Literal

import numpy as np

from codec.base.jit import inline, kernel
from codec.model.macroblock import LOST
from codec.model.receivers import Receivers
from codec.resilience.concealment.best.bands import LANES
from codec.resilience.concealment.best.candidates import (
    CANDIDATE,
    MAX_CANDIDATES,
    NOT_FILLED,
    Workspace,
)
from codec.resilience.concealment.best.extrapolation import extrapolate
from codec.resilience.concealment.best.filling import fill
from codec.resilience.concealment.holes import OUTSIDE, Hole, hole_at, neighbour_on_side
from codec.resilience.concealment.temporal import Temporal


class Best(Temporal):
    """Blends many candidate vectors' predictions, weighted by their fit to the pixels around.

    This is simctl's own method. The candidates are the neighbours' motion vectors, those of the
    previous picture, and the best of these refined against a band four pixels deep outside each
    side. The weights are computed separately for each corner of the lost macroblock. Spatial
    interpolation is one more candidate, which takes over after a scene cut. The best vector's
    prediction error at each side is extended some way inwards, to hide the seam. Lost areas are
    filled from their edges inwards, and a picture that is wholly lost continues the motion of the
    previous one. With a library's codec, that motion is estimated afresh, and trusted only as far
    as it has been steady.
    """

    kind: Literal["best"] = "best"
    uses_previous_motion: ClassVar[bool] = True

    def predict(self, receivers: Receivers) -> None:
        workspace = Workspace(
            passes=np.empty(receivers.grid.macroblocks, np.int64),
            candidates=np.empty(MAX_CANDIDATES, CANDIDATE),
            bands=np.empty(4 * LANES, np.uint8),
            band_weights=np.empty((8, 4)),
        )
        _conceal(receivers, workspace)

    def conceal_picture(self, receivers: Receivers) -> None:
        length = receivers.grid.picture_bytes
        earlier = [receivers.stored[start : start + length] for start in receivers.starts[0]]
        extrapolate(receivers.current[0], earlier, receivers.grid)


@inline
def _known_sides(hole: Hole, workspace: Workspace, current_pass: int) -> int:
    """Returns a bit for each side whose neighbour arrived or was concealed in an earlier pass."""
    sides = 0
    for side in range(4):
        neighbour = neighbour_on_side(hole, side, 1)
        sides |= int(neighbour != OUTSIDE and workspace.passes[neighbour] < current_pass) << side
    return sides


@kernel
def _conceal(receivers: Receivers, workspace: Workspace) -> None:
    """Conceals every lost macroblock, in place in `receivers.current`.

    Each pass fills the holes next to a macroblock that arrived or was filled in an earlier pass. A
    picture that is wholly lost is filled in one pass. The vectors that are chosen are written into
    `receivers.macroblock_info`.
    """
    passes = workspace.passes
    for receiver in range(len(receivers.macroblock_info)):
        macroblocks = receivers.macroblock_info[receiver]
        unfilled = 0
        current_pass = 0
        for number in range(macroblocks.size):
            passes[number] = NOT_FILLED if macroblocks[number].mode == LOST else 0
            unfilled += macroblocks[number].mode == LOST
        all_lost = unfilled == macroblocks.size
        while unfilled:
            current_pass += 1
            for number in range(macroblocks.size):
                if passes[number] == NOT_FILLED:
                    hole = hole_at(receivers, receiver, number)
                    sides = _known_sides(hole, workspace, current_pass)
                    if sides or all_lost:
                        fill(hole, workspace, sides, current_pass == 1)
                        passes[number] = current_pass
                        unfilled = unfilled - 1
