from typing import Literal

from codec.concealment.base import Concealment
from codec.decoder.receivers import Receivers, memory_of
from codec.h263.formats import place_of
from codec.h263.macroblock import LOST, motion_of
from codec.jit import kernel
from codec.pixels.prediction import predict_macroblock, whole_picture


class Copy(Concealment):
    """Copies the same place of the previous picture.

    Wiegand, Färber, Stuhlmüller and Girod 2000, II-C.
    """

    kind: Literal["copy"] = "copy"

    def conceal(self, receivers: Receivers) -> None:
        # A lost macroblock's vector is zero until a method estimates it.
        compensate_lost(receivers)


@kernel
def compensate_lost(receivers: Receivers) -> None:
    """Predicts each lost macroblock along the vector that its field holds for it."""
    for receiver in range(len(receivers.current)):
        picture, field = receivers.current[receiver], receivers.fields[receiver]
        memory = memory_of(receivers, receiver, 0)
        for index in range(field.size):
            if field[index].mode == LOST:
                place, motion = place_of(receivers.grid, index), motion_of(field[index], 0)
                predict_macroblock(picture, memory, whole_picture(place), place, motion)
