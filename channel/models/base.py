"""What a channel must do."""

from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from channel.method import Method

Flags = NDArray[np.bool_]


class LossProcess(Protocol):
    """A channel that needs no file any more, and can travel to any worker."""

    def identity(self) -> str:
        """Equal for two processes only if they lose the same packets."""

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        """Which of the packets are lost. A longer draw begins with the shorter one."""


class Channel(Method):
    @abstractmethod
    def open(self, locate: Callable[[str], Path]) -> LossProcess:
        """Reads whatever file the options name; `locate` says where it is."""


class ModelledChannel(Channel):
    """A channel that its options describe in full."""

    def open(self, locate: Callable[[str], Path]) -> LossProcess:
        return self

    def identity(self) -> str:
        return self.model_dump_json()

    @abstractmethod
    def losses(self, random: np.random.Generator, packets: int) -> Flags: ...
