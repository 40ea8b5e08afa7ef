"""Defines the interface of a channel, which either loses packets or flips bits."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from pathlib import Path
from typing import ClassVar, Protocol, Self, runtime_checkable

import numpy as np

from channel.arrays import Flags, Integers, Records
from channel.features import BIT_ERRORS, REAL_PACKETS, Needs
from channel.method import Method


class LossProcess(Protocol):
    """A loss process draws packet losses. It needs no file, so it can be sent to any worker."""

    def __hash__(self) -> int: ...

    def identity(self) -> str:
        """Returns a text that is equal for two processes only if they behave alike."""

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        """Returns whether each packet is lost. A longer draw begins with the shorter one."""


@runtime_checkable
class ErrorProcess(Protocol):
    """An error process draws bit errors. It needs no file, so it can be sent to any worker."""

    def __hash__(self) -> int: ...

    def identity(self) -> str: ...

    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        """Returns the sorted positions of wrong bits. A longer draw begins with the shorter one."""


class TimedProcess(Protocol):
    """A timed process draws packet losses over time, for calls."""

    def __hash__(self) -> int: ...

    def identity(self) -> str: ...

    def curve(self, random: np.random.Generator, end_ns: int) -> Records: ...


Process = LossProcess | ErrorProcess | TimedProcess


class Channel(Method):
    """This is the base class of all channels. One loses packets, unless it is a `BitChannel`."""

    flips_bits: ClassVar[bool] = False
    rules_out: ClassVar[Collection[str]] = (BIT_ERRORS,)

    @property
    def is_certain(self) -> bool:
        """Whether the channel is known to do the same in every trial."""
        return False

    @abstractmethod
    def open(self, locate: Callable[[str], Path]) -> Process:
        """Returns the channel's process. If an option names a file, `locate` gives its path."""


class BitChannel(Channel):
    """This is the base class of the channels that flip bits."""

    flips_bits: ClassVar[bool] = True
    needs: ClassVar[Needs] = {REAL_PACKETS: "{part} flips bits, and cannot act with {obstacle}"}
    rules_out: ClassVar[Collection[str]] = ()


class _Parametric(Method):
    """A parametric channel is described in full by its options, and so is its own process."""

    def open(self, locate: Callable[[str], Path]) -> Self:
        return self

    def identity(self) -> str:
        return self.model_dump_json()


class LossModel(_Parametric, Channel):
    """This is the base class of the statistical models of packet loss."""

    @abstractmethod
    def losses(self, random: np.random.Generator, packets: int) -> Flags: ...


class BitErrorModel(_Parametric, BitChannel):
    """This is the base class of the statistical models of bit errors."""

    @abstractmethod
    def errors(self, random: np.random.Generator, bits: int) -> Integers: ...
