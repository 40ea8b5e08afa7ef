from typing import Literal

from codec.arrays import Bytes, Records
from codec.concealment.base import LOST, Concealment, Damage, place_in
from codec.jit import kernel
from codec.pixels.prediction import predict_macroblock


class Copy(Concealment):
    """Copies the same place of the previous picture.

    Wiegand, Färber, Stuhlmüller and Girod 2000, II-C.
    """

    kind: Literal["copy"] = "copy"

    def conceal(self, damage: Damage) -> None:
        # A lost macroblock's vector is zero until a method estimates it.
        compensate_lost(*damage)


@kernel
def compensate_lost(current: Bytes, previous: Bytes, motion: Records, columns: int) -> None:
    """Predicts each lost macroblock along the vector that `motion` holds for it."""
    for receiver in range(len(current)):
        field = motion[receiver]
        for index in range(field.size):
            if field[index].mode == LOST:
                vx, vy = int(field[index].vx), int(field[index].vy)
                place = place_in(field, columns, index)
                predict_macroblock(current[receiver], previous[receiver], place, vx, vy)
