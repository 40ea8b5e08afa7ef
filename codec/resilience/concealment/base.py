"""What a concealment method must do."""

from abc import abstractmethod

from codec.base.options import Options
from codec.model.receivers import Receivers


class Concealment(Options):
    kind: str

    @abstractmethod
    def conceal(self, receivers: Receivers) -> None:
        """Fills every LOST macroblock of `receivers.current`, and touches no other pixel.

        It may give a lost macroblock the vector that it estimates, for later ones to build on.
        """
