from typing import Literal

from codec.arrays import Bytes, Records
from codec.concealment.base import LOST, Concealment, Damage, place_in
from codec.jit import kernel
from codec.pixels.blocks import GREY, fill_macroblock


class Grey(Concealment):
    """No concealment: whatever is lost turns grey, a whole picture too."""

    kind: Literal["none"] = "none"

    def conceal(self, damage: Damage) -> None:
        _paint(damage.current, damage.motion, damage.columns)


@kernel
def _paint(current: Bytes, motion: Records, columns: int) -> None:
    for receiver in range(len(current)):
        field = motion[receiver]
        for index in range(field.size):
            if field[index].mode == LOST:
                fill_macroblock(current[receiver], place_in(field, columns, index), GREY)
