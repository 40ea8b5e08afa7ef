"""Implements concealment by boundary matching among the neighbours' motion vectors."""

from typing import Literal

from codec.base.jit import subroutine
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, concealment_kernel, motion_compensate
from codec.resilience.concealment.neighbours import neighbour_vectors
from codec.resilience.concealment.side_match import MatchesBoundary, best_matching


class BoundaryMatch(MatchesBoundary):
    """Motion-compensates with the neighbour's vector whose block best matches at the boundary.

    Al-Mualla, Canagarajah and Bull 2002, 9.7.2. The measure is the SAD between the block's
    outermost luma pixels and the pixels next to them.
    """

    kind: Literal["boundary-match"] = "boundary-match"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, (self.infers_missing, self.matches_all_sides))


@subroutine
def _fill(hole: Hole, parameters: tuple[bool, bool]) -> None:
    infers_missing, all_sides = parameters
    motion_compensate(hole, best_matching(hole, neighbour_vectors(hole, infers_missing), all_sides))


_conceal = concealment_kernel(_fill)
