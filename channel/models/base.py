"""What a channel must do. It either loses packets or flips bits."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from pathlib import Path
from typing import ClassVar, Protocol, Self, runtime_checkable

import numpy as np

from channel.arrays import Flags, Integers
from channel.features import (
    BIT_ERRORS,
    REAL_PACKETS,
    Needs,
)
from channel.method import Method


class LossProcess(Protocol):
    """A channel that needs no file any more, and can travel to any worker."""

    def __hash__(self) -> int: ...

    def identity(self) -> str:
        """Equal for two processes only if they do the same."""

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        """Which of the packets are lost. A longer draw begins with the shorter one."""


@runtime_checkable
class ErrorProcess(Protocol):
    """The same, for bits."""

    def __hash__(self) -> int: ...

    def identity(self) -> str: ...

    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        """The positions of the wrong bits, in order. A longer draw begins with the shorter one."""


Process = LossProcess | ErrorProcess


class Channel(Method):
    """A channel that loses whole packets, unless it is a `BitChannel`."""

    flips_bits: ClassVar[bool] = False
    rules_out: ClassVar[Collection[str]] = (BIT_ERRORS,)

    @property
    def is_certain(self) -> bool:
        """Whether it is known to do the same in every trial."""
        return False

    @abstractmethod
    def open(self, locate: Callable[[str], Path]) -> Process:
        """Reads whatever file the options name; `locate` says where it is."""


class BitChannel(Channel):
    """A channel that flips bits."""

    flips_bits: ClassVar[bool] = True
    needs: ClassVar[Needs] = {REAL_PACKETS: "{part} flips bits, and cannot act with {obstacle}"}
    rules_out: ClassVar[Collection[str]] = ()


class _Described(Method):
    """A channel that its options describe in full."""

    def open(self, locate: Callable[[str], Path]) -> Self:
        return self

    def identity(self) -> str:
        return self.model_dump_json()


class LossModel(_Described, Channel):
    @abstractmethod
    def losses(self, random: np.random.Generator, packets: int) -> Flags: ...


class ErrorModel(_Described, BitChannel):
    @abstractmethod
    def errors(self, random: np.random.Generator, bits: int) -> Integers: ...
