from typing import Literal

from codec.base.jit import kernel, step
from codec.dsp.blocks import GREY, fill_macroblock
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.holes import Hole, fill_each_hole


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
