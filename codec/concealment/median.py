from typing import Literal

from codec.arrays import Records
from codec.concealment.base import LOST, Concealment, Damage
from codec.concealment.copy import compensate_lost
from codec.h263.motion import predict_vector
from codec.jit import kernel


class Median(Concealment):
    """Copies along the median of the vectors to the left, above and above right.

    Côté 1999, 3.6.2. The vector is zero if the macroblock above is lost too, or outside the
    picture. The thesis leaves the rest open; here a lost neighbour to the left counts with the
    vector that concealed it, and an intra neighbour or one outside the picture as zero.
    """

    kind: Literal["median"] = "median"

    def conceal(self, damage: Damage) -> None:
        _estimate_vectors(damage.motion, damage.columns)
        compensate_lost(*damage)


@kernel
def _estimate_vectors(motion: Records, columns: int) -> None:
    for receiver in range(len(motion)):
        field = motion[receiver]
        for index in range(columns, field.size):
            if field[index].mode == LOST and field[index - columns].mode != LOST:
                field[index].vx, field[index].vy = predict_vector(field, index, columns, 0)
