from typing import Literal

from codec.concealment.base import Concealment
from codec.concealment.holes import Hole, fill_each_hole
from codec.decoder.receivers import Receivers
from codec.jit import kernel, step
from codec.pixels.blocks import GREY, fill_macroblock


class Grey(Concealment):
    """No concealment: whatever is lost turns grey, a whole picture too."""

    kind: Literal["none"] = "none"

    def conceal(self, receivers: Receivers) -> None:
        _conceal(receivers)


@step
def _fill(hole: Hole, _: None) -> None:
    fill_macroblock(hole.picture, hole.place, GREY)


@kernel
def _conceal(receivers: Receivers) -> None:
    fill_each_hole(_fill, receivers, None)
