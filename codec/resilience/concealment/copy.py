"""Implements concealment with a zero motion vector (frame copy)."""

from typing import ClassVar, Literal

from codec.base.jit import subroutine
from codec.model.macroblock import STILL
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, concealment_kernel, motion_compensate
from codec.resilience.concealment.temporal import VectorRecovery


class Copy(VectorRecovery):
    """Copies the co-located macroblock of the previous picture.

    Wiegand, Färber, Stuhlmüller and Girod 2000, II-C.
    """

    kind: Literal["copy"] = "copy"
    uses_motion: ClassVar[bool] = False

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers, None)

    def recover_vectors(self, receivers: Receivers) -> None:
        """Does nothing, because a lost macroblock's vector is already zero."""


@subroutine
def _fill(hole: Hole, _: None) -> None:
    motion_compensate(hole, STILL)


_conceal = concealment_kernel(_fill)
