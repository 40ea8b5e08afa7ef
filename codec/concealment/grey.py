from typing import Literal

from codec.concealment.base import Concealment
from codec.decoder.receivers import Receivers
from codec.h263.formats import place_of
from codec.h263.macroblock import LOST
from codec.jit import kernel
from codec.pixels.blocks import GREY, fill_macroblock


class Grey(Concealment):
    """No concealment: whatever is lost turns grey, a whole picture too."""

    kind: Literal["none"] = "none"

    def conceal(self, receivers: Receivers) -> None:
        _paint(receivers)


@kernel
def _paint(receivers: Receivers) -> None:
    for receiver in range(len(receivers.current)):
        picture, field = receivers.current[receiver], receivers.fields[receiver]
        for index in range(field.size):
            if field[index].mode == LOST:
                fill_macroblock(picture, place_of(receivers.grid, index), GREY)
