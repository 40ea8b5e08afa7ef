"""Implements `decoder.concealment: none`."""

from typing import ClassVar, Literal

from codec.base.jit import subroutine
from codec.dsp.blocks import GREY, fill_macroblock
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.holes import Hole, concealment_kernel


class Grey(Concealment):
    """Conceals nothing: every lost macroblock turns grey, even if the whole picture is lost."""

    kind: Literal["none"] = "none"
    uses_motion: ClassVar[bool] = False

    def conceal(self, receivers: Receivers) -> None:
        _conceal(receivers, None)


@subroutine
def _fill(hole: Hole, _: None) -> None:
    fill_macroblock(hole.picture, hole.place, GREY)


_conceal = concealment_kernel(_fill)
