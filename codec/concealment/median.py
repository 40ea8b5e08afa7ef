from typing import Literal

from codec.arrays import Records
from codec.concealment.base import Concealment
from codec.concealment.copy import compensate_lost
from codec.decoder.receivers import Receivers
from codec.h263.macroblock import LOST, STILL, motion_of, set_motion
from codec.h263.motion import median
from codec.jit import kernel
from codec.pixels.prediction import Motion


class Median(Concealment):
    """Copies along the median of the vectors to the left, above and above right.

    Côté 1999, 3.6.2. The vector is zero if the macroblock above is lost too, or outside the
    picture. The thesis leaves the rest open; here a lost neighbour to the left counts with the
    vector that concealed it, and an intra neighbour or one outside the picture as zero. Of
    four vectors, that of the nearest block counts; references have their own median.
    """

    kind: Literal["median"] = "median"

    def conceal(self, receivers: Receivers) -> None:
        _estimate_vectors(receivers.fields, receivers.grid.columns)
        compensate_lost(receivers)


@kernel
def _estimate_vectors(fields: Records, columns: int) -> None:
    for field in fields:
        for index in range(columns, field.size):
            column, above = index % columns, index - columns
            if field[index].mode == LOST and field[above].mode != LOST:
                a = motion_of(field[index - 1], 1) if column > 0 else STILL
                b = motion_of(field[above], 2)
                c = motion_of(field[above + 1], 2) if column < columns - 1 else STILL
                vx, vy = median(a.vx, b.vx, c.vx), median(a.vy, b.vy, c.vy)
                reference = median(a.reference, b.reference, c.reference)
                set_motion(field[index], Motion(vx, vy, reference))
