"""What a concealment method must do."""

from abc import abstractmethod
from typing import ClassVar

from codec.base.features import (
    Capability,
    Needs,
)
from codec.base.options import Options
from codec.model.receivers import Receivers


class Concealment(Options):
    kind: str
    needs: ClassVar[Needs] = {
        Capability.CONCEALMENT_IN_LOOP: "{part} needs {offered_by}. With {obstacle}, use {choices}"
    }
    # Whether play-out holds the last good picture after a loss, in place of decoding on.
    freezes: ClassVar[bool] = False

    @abstractmethod
    def conceal(self, receivers: Receivers) -> None:
        """Fills every LOST macroblock of `receivers.current`, and touches no other pixel.

        It may give a lost macroblock the vector that it estimates, for later ones to build on.
        """
