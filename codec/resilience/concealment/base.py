"""Defines the interface of an error concealment method."""

from abc import abstractmethod
from typing import ClassVar

from codec.base.features import (
    Capability,
    Needs,
)
from codec.base.options import Options
from codec.model.receivers import Receivers


class Concealment(Options):
    """A way to fill in the macroblocks that a decoder did not receive."""

    kind: str
    needs: ClassVar[Needs] = {
        Capability.CONCEALMENT_IN_LOOP: "{part} needs {offered_by}. With {obstacle}, use {choices}"
    }
    # Whether play-out holds the last good picture after a loss, instead of decoding further.
    freezes: ClassVar[bool] = False

    @abstractmethod
    def conceal(self, receivers: Receivers) -> None:
        """Fills every LOST macroblock of `receivers.current` in place, and changes no other pixel.

        It may store the motion vector that it estimates for a lost macroblock in
        `receivers.macroblock_info`, for use in concealing later macroblocks and pictures.
        """
