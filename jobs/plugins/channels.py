"""Wraps a user's Python function as a packet-loss channel or a bit-error channel."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ConfigDict

from channel.arrays import Flags, Integers
from channel.models.base import BitChannel, Channel, Process
from jobs.base.errors import SweepError
from jobs.plugins.options import PluginOptions
from jobs.plugins.script import Script

# Before the run, a plug-in is tested on this many packets or bits.
_SELF_TEST_LENGTH = 2000


class LossPlugin(Channel, PluginOptions):
    """Your own loss model: `losses(random, packets)` returns True for each lost packet."""

    model_config = ConfigDict(extra="allow")
    kind: Literal["plugin"] = "plugin"

    def open(self, locate: Callable[[str], Path]) -> Process:
        return _LossProcess.checked(self, locate)


class ErrorPlugin(BitChannel, PluginOptions):
    """Your own bit errors: `errors(random, bits)` returns True for each flipped bit."""

    model_config = ConfigDict(extra="allow")
    kind: Literal["bit-plugin"] = "bit-plugin"

    def open(self, locate: Callable[[str], Path]) -> Process:
        return _BitErrorProcess.checked(self, locate)


@dataclass(frozen=True, eq=False)
class _PluginProcess:
    """A random process that calls the user's function to draw its losses or bit errors."""

    script: Script
    options: dict[str, Any]
    # The name of the user's function, and what it returns a flag for: packets or bits.
    function: ClassVar[str]
    unit: ClassVar[str]

    @classmethod
    def checked(cls, plugin: PluginOptions, locate: Callable[[str], Path]) -> Self:
        """Loads the plug-in, and checks its signature and that a seed determines its output."""
        process = cls(Script.read(plugin.path, locate(plugin.path)), plugin.user_options)
        process.script.check(cls.function, f"random, {cls.unit}", plugin.user_options, "channel")
        first, second = (
            process._draw(np.random.default_rng(0), _SELF_TEST_LENGTH) for _ in range(2)
        )
        if not np.array_equal(first, second):
            raise SweepError(
                f"{plugin.path}: {cls.function} answers differently for the same seed. It must "
                "draw from its argument `random` alone, and keep nothing between calls."
            )
        return process

    def identity(self) -> str:
        return json.dumps([self.function, self.script.digest, self.options], sort_keys=True)

    def _draw(self, random: np.random.Generator, count: int) -> Flags:
        """Calls the user's function, and checks that it returns `count` flags."""
        if not count:
            return np.zeros(0, np.bool_)
        flags = np.asarray(self.script.call(self.function, random, count, **self.options))
        if flags.shape != (count,) or not (flags.dtype == bool or np.isin(flags, (0, 1)).all()):
            raise SweepError(
                f"{self.script.name}: {self.function} must return true or false for each of "
                f"{count} {self.unit}, not {flags.dtype} of shape {flags.shape}."
            )
        return flags.astype(np.bool_)


class _LossProcess(_PluginProcess):
    function = "losses"
    unit = "packets"

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        return self._draw(random, packets)


class _BitErrorProcess(_PluginProcess):
    function = "errors"
    unit = "bits"

    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        """Returns the positions of the bits that the user's function flags."""
        return np.flatnonzero(self._draw(random, bits))
