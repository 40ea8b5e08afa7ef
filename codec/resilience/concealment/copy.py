from typing import Literal

from codec.base.jit import kernel, step
from codec.model.macroblock import STILL
from codec.model.receivers import Receivers
from codec.resilience.concealment.holes import Hole, copy_along, fill_each_hole
from codec.resilience.concealment.temporal import VectorRecovery


class Copy(VectorRecovery):
    """Copies the same place of the previous picture.

    Wiegand, Färber, Stuhlmüller and Girod 2000, II-C.
    """

    kind: Literal["copy"] = "copy"

    def predict(self, receivers: Receivers) -> None:
        _conceal(receivers)

    def recover_vectors(self, receivers: Receivers) -> None:
        """A lost macroblock's vector is zero already."""


@step
def _fill(hole: Hole, _: None) -> None:
    copy_along(hole, STILL)


@kernel
def _conceal(receivers: Receivers) -> None:
    fill_each_hole(_fill, receivers, None)
