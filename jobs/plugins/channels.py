"""Wraps a user's Python function as a packet-loss channel or a bit-error channel."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from pydantic import ConfigDict

from channel.arrays import Flags, Integers
from channel.models.base import BitChannel, Channel, Process
from jobs.plugins.options import PluginOptions

# To find state that it keeps, a plug-in is tried on this many packets or bits.
_TRIED_LENGTH = 2000


class _ChannelPlugin(PluginOptions, frozen=True):
    """It calls the user's function for each draw."""

    is_light: ClassVar = True

    def keeps_state(self) -> bool:
        first, second = (self.draw(np.random.default_rng(0), _TRIED_LENGTH) for _ in range(2))
        return not np.array_equal(first, second)

    def draw(self, random: np.random.Generator, count: int) -> Flags:
        """Calls the user's function, and checks that it returns `count` flags."""
        if not count:
            return np.zeros(0, np.bool_)
        with self.script.running():
            flags = np.asarray(self.call(random, count))
        if flags.shape != (count,) or not (flags.dtype == bool or np.isin(flags, (0, 1)).all()):
            raise self.fault(
                f"{self.entries[0]} must return true or false for each of {count} "
                f"{self.arguments.split()[-1]}, not {flags.dtype} of shape {flags.shape}."
            )
        return flags.astype(np.bool_)


class LossPlugin(_ChannelPlugin, Channel):
    """Your own loss model: `losses(random, packets)` returns True for each lost packet."""

    model_config = ConfigDict(extra="allow")
    kind: Literal["plugin"] = "plugin"
    entries: ClassVar = ("losses",)
    arguments: ClassVar = "random, packets"

    def open(self, locate: Callable[[str], Path]) -> Process:
        return _LossProcess(self)


class ErrorPlugin(_ChannelPlugin, BitChannel):
    """Your own bit errors: `errors(random, bits)` returns True for each flipped bit."""

    model_config = ConfigDict(extra="allow")
    kind: Literal["bit-plugin"] = "bit-plugin"
    entries: ClassVar = ("errors",)
    arguments: ClassVar = "random, bits"

    def open(self, locate: Callable[[str], Path]) -> Process:
        return _BitErrorProcess(self)


@dataclass(frozen=True, eq=False)
class _PluginProcess:
    plugin: _ChannelPlugin

    def identity(self) -> str:
        plugin = self.plugin
        return json.dumps(
            [*plugin.entries, plugin.script.digest, plugin.user_options], sort_keys=True
        )


class _LossProcess(_PluginProcess):
    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        return self.plugin.draw(random, packets)


class _BitErrorProcess(_PluginProcess):
    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        """Returns the positions of the bits that the user's function flags."""
        return np.flatnonzero(self.plugin.draw(random, bits))
