"""Implements freezing the display after a loss."""

from collections.abc import Collection
from typing import ClassVar, Literal

from codec.base.features import CANNOT_WORK_WITH, Condition, Needs
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.copy import Copy


class Freeze(Concealment):
    """Holds the last good picture after any loss, until a key picture arrives whole.

    It never shows a damaged picture, and so gains nothing from slices or from intra refresh.
    """

    kind: Literal["freeze"] = "freeze"
    needs: ClassVar[Needs] = {
        Condition.REAL_PACKETS: CANNOT_WORK_WITH,
        Condition.ERROR_PROPAGATION: CANNOT_WORK_WITH,
        Condition.DAMAGE_IS_DISCARDED: CANNOT_WORK_WITH,
    }
    rules_out: ClassVar[Collection[str]] = (Condition.CONCEALING_RECEIVER,)
    freezes: ClassVar[bool] = True
    is_in_loop: ClassVar[bool] = False

    def conceal(self, receivers: Receivers) -> None:
        """Repeats the last picture. Play-out passes the decoder no part of a withheld picture."""
        Copy().predict(receivers)
