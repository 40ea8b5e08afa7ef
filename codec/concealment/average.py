from typing import Literal

from codec.concealment.holes import Hole, copy_along, fill_each_hole
from codec.concealment.neighbours import all_into_newest, mean_of, vectors_around
from codec.concealment.temporal import FromNeighbours
from codec.decoder.receivers import Receivers
from codec.jit import kernel, step


class Average(FromNeighbours):
    """Copies along the mean of the four neighbours' vectors.

    Al-Mualla, Canagarajah and Bull 2002, 9.7.2. The mean is rounded to half a pixel. A vector into
    an older reference is first scaled to the newest.
    """

    kind: Literal["average"] = "average"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, self.infers)


@step
def _fill(hole: Hole, infers: bool) -> None:
    copy_along(hole, mean_of(all_into_newest(vectors_around(hole, infers))))


@kernel
def _conceal(receivers: Receivers, infers: bool) -> None:
    fill_each_hole(_fill, receivers, infers)
