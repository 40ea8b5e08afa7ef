"""Holds all that the calls of a point have in common on one path, and makes each call's draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from channel.arrays import Flags, Records
from channel.endpoints.rules import Repair, Schedule
from channel.fec.base import BitCode
from channel.models.base import ErrorProcess, LossProcess, Process
from channel.network.capacity import UNLIMITED_CAPACITY, Capacity
from channel.network.competing import FLOW
from channel.network.path import Draws
from channel.network.rules import PathRules
from channel.transport import Transport

# Each of these selects an independent substream of a trial's random numbers. The channel's losses
# take the main stream.
OFFSET_SUBSTREAM, JITTER_SUBSTREAM, CHANCE_SUBSTREAM, RETURN_SUBSTREAM = range(
    1 << 22, 4 + (1 << 22)
)

# Each call returns a new generator, at the start of the trial's main stream or of a substream.
Random = Callable[..., np.random.Generator]

_NO_FLAGS = np.empty(0, np.bool_)
_NO_DRAWS = Draws(_NO_FLAGS, np.empty(0, np.int64), np.empty(0))


@dataclass(eq=False)
class Route:
    """One path, and the rules of the two ends.

    Every draw is taken by its count from a stream of its own. So all calls with the same `random`
    see the same capacity, and their n-th packets meet the same loss and the same jitter.
    """

    transport: Transport
    path_rules: PathRules
    repair: Repair
    schedule: Schedule
    channel: Process
    capacity: Capacity = UNLIMITED_CAPACITY
    # Whether each trial begins at its own random point of the capacity's curve.
    has_random_offset: bool = False
    # The pacer's rate as the call begins, in bits a second.
    pacing_bitrate: float = math.inf
    # The `FLOW` records of the flows that share the bottleneck.
    competing: Records = field(default_factory=lambda: np.empty(0, FLOW))
    # Whether a packet that fails its check reaches the decoder.
    keeps_damaged: bool = False
    # The event loop as compiled for this route's arrays, once a call has needed it.
    compiled_loop: Any = field(default=None, init=False)

    @cached_property
    def has_bit_errors(self) -> bool:
        """Whether the link works on bits, so that `bit_errors.py` decides the packets' fates."""
        return isinstance(self.channel, ErrorProcess) or isinstance(self.transport.fec, BitCode)

    def capacity_in(self, random: Random) -> Capacity:
        """Returns the capacity as one trial sees it."""
        if not self.has_random_offset:
            return self.capacity
        share = random(OFFSET_SUBSTREAM).random()
        return self.capacity._replace(offset_ns=int(share * self.capacity.period_ns))

    def draws(self, random: Random, count: int) -> Draws:
        """Draws for so many packets. A longer draw begins with a shorter one."""
        is_lost, jitter_ns, chances = _NO_DRAWS
        if not self.has_bit_errors:
            is_lost = np.array(cast(LossProcess, self.channel).losses(random(), count), np.bool_)
        if self.path_rules.jitter_ns:
            normal = random(JITTER_SUBSTREAM).standard_normal(count)
            jitter_ns = (self.path_rules.jitter_ns * normal).astype(np.int64)
        if len(self.capacity.losses):
            chances = random(CHANCE_SUBSTREAM).random(count)
        return Draws(is_lost, jitter_ns, chances)

    def return_losses(self, random: Random, count: int) -> Flags:
        """Draws whether each of so many feedback packets is lost, if any can be."""
        if not self.path_rules.return_loss:
            return _NO_FLAGS
        return random(RETURN_SUBSTREAM).random(count) < self.path_rules.return_loss
