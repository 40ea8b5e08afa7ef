from typing import Literal

import numpy as np

from codec.base.jit import inline, kernel
from codec.model.macroblock import LOST
from codec.model.receivers import Receivers
from codec.resilience.concealment.best.bands import LANES
from codec.resilience.concealment.best.candidates import (
    CANDIDATE,
    MOST_CANDIDATES,
    UNKNOWN,
    Evidence,
)
from codec.resilience.concealment.best.filling import fill
from codec.resilience.concealment.holes import OUTSIDE, Hole, beside, hole_at
from codec.resilience.concealment.temporal import Temporal


class Best(Temporal):
    """Blends many vectors' predictions, each by how well it explains the pixels around the hole.

    Our own. The candidates are the neighbours' vectors, the previous picture's, and the best of
    them refined against the four pixels outside each side. Each corner of the hole weighs them for
    itself. Spatial interpolation is one more candidate, which takes over after a scene cut. What
    the best vector misses at a side is carried some way in. Holes are filled from their edges
    inwards, and a picture that is wholly lost moves on as the last one did.
    """

    kind: Literal["best"] = "best"

    def predict(self, receivers: Receivers) -> None:
        evidence = Evidence(
            ranks=np.empty(receivers.grid.macroblocks, np.int64),
            candidates=np.empty(MOST_CANDIDATES, CANDIDATE),
            bands=np.empty(4 * LANES, np.uint8),
            reach=np.empty((8, 4)),
        )
        _conceal(receivers, evidence)


@inline
def _known_sides(hole: Hole, evidence: Evidence, rank: int) -> int:
    """A bit for each side whose neighbour was known before the holes of this rank."""
    sides = 0
    for side in range(4):
        other = beside(hole, side, 1)
        sides |= int(other != OUTSIDE and evidence.ranks[other] < rank) << side
    return sides


@kernel
def _conceal(receivers: Receivers, evidence: Evidence) -> None:
    ranks = evidence.ranks
    for receiver in range(len(receivers.macroblock_info)):
        macroblocks, left, rank = receivers.macroblock_info[receiver], 0, 0
        for number in range(macroblocks.size):
            ranks[number] = UNKNOWN if macroblocks[number].mode == LOST else 0
            left += macroblocks[number].mode == LOST
        all_lost = left == macroblocks.size
        while left:
            rank += 1
            for number in range(macroblocks.size):
                if ranks[number] == UNKNOWN:
                    hole = hole_at(receivers, receiver, number)
                    sides = _known_sides(hole, evidence, rank)
                    if sides or all_lost:
                        fill(hole, evidence, sides, rank == 1)
                        ranks[number], left = rank, left - 1
