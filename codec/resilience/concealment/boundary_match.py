from typing import Literal

from codec.base.jit import kernel, step
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, copy_along, fill_each_hole
from codec.resilience.concealment.neighbours import vectors_around
from codec.resilience.concealment.side_match import best_matching
from codec.resilience.concealment.temporal import FromNeighbours


class BoundaryMatch(FromNeighbours):
    """Copies along the neighbour's vector whose block joins the hole's sides best.

    Al-Mualla, Canagarajah and Bull 2002, 9.7.2. The measure is the SAD between the block's
    outermost luma and the pixels next to it, on the sides that arrived.
    """

    kind: Literal["boundary-match"] = "boundary-match"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, self.infers)


@step
def _fill(hole: Hole, infers: bool) -> None:
    copy_along(hole, best_matching(hole, vectors_around(hole, infers)))


@kernel
def _conceal(receivers: Receivers, infers: bool) -> None:
    fill_each_hole(_fill, receivers, infers)
