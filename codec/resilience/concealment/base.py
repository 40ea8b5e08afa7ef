"""Defines the interface of an error concealment method."""

from abc import abstractmethod
from typing import ClassVar

from codec.base.features import Capability, Needs
from codec.base.options import Options
from codec.model.receivers import Receivers

# `conceal_picture` is given up to this many earlier pictures.
HISTORY = 4


class Concealment(Options):
    """A way to fill in the macroblocks that a decoder did not receive."""

    kind: str
    needs: ClassVar[Needs] = {
        Capability.CONCEALMENT_IN_LOOP: "{part} needs {offered_by}. With {obstacle}, use {choices}"
    }
    # Whether play-out holds the last good picture after a loss, instead of decoding further.
    freezes: ClassVar[bool] = False
    # Whether `conceal` runs inside the decoder's prediction loop.
    is_in_loop: ClassVar[bool] = True
    # Whether it reads the current picture's motion vectors, and the previous picture's. A library's
    # decoder is spared the work of finding those that it does not read.
    uses_motion: ClassVar[bool] = True
    uses_previous_motion: ClassVar[bool] = False

    @abstractmethod
    def conceal(self, receivers: Receivers) -> None:
        """Fills every LOST macroblock of `receivers.current` in place, and changes no other pixel.

        It may store the motion vector that it estimates for a lost macroblock in
        `receivers.macroblock_info`, for use in concealing later macroblocks and pictures.
        """

    def conceal_picture(self, receivers: Receivers) -> None:
        """Conceals a picture of which nothing arrived, for one receiver of a library's stream.

        No motion vectors are known, but `receivers.starts` lists the last few pictures shown.
        """
        self.conceal(receivers)

    def refusal(self, stream: str, obstacle: str) -> str:
        """Returns the message that says why this method cannot run on a stream."""
        return (
            f"decoder.concealment: {self.kind} cannot run on {stream}, because {obstacle}. "
            "Use library or freeze."
        )
