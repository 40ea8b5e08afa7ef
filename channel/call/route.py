"""Holds all that the calls of a point have in common on one path, and makes each call's draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from channel.arrays import Flags, Records
from channel.control.base import Congestion, NoControl
from channel.endpoints.rules import Pacing, Parity, Repair, Schedule
from channel.endpoints.stalls import STALL_MARGIN_NS
from channel.fec.base import BitCode
from channel.fec.coder import CodeRules
from channel.fec.in_python import PythonCode
from channel.models.base import ErrorProcess, LossProcess, Process
from channel.models.timed import LossInTime
from channel.network.capacity import UNLIMITED_CAPACITY, Capacity
from channel.network.competing import Flow, new_flows
from channel.network.loss_curve import LOSS_INTERVAL
from channel.network.path import Draws
from channel.network.rules import NEVER, UNLIMITED, PathRules
from channel.transport import Transport

# Each of these selects an independent substream of a trial's random numbers. The channel's losses
# take the main stream.
_SUBSTREAMS = range(1 << 22, 7 + (1 << 22))
OFFSET_SUBSTREAM, JITTER_SUBSTREAM, CHANCE_SUBSTREAM, RETURN_SUBSTREAM = _SUBSTREAMS[:4]
COMPETING_SUBSTREAM, PHASE_SUBSTREAM, CONTROLLER_SUBSTREAM = _SUBSTREAMS[4:]

# Each call returns a new generator, at the start of the trial's main stream or of a substream.
Random = Callable[..., np.random.Generator]

_NO_PACING = Pacing()
_NO_CONTROL = NoControl()
_NO_FLAGS = np.empty(0, np.bool_)
NO_DRAWS = Draws(_NO_FLAGS, np.empty(0, np.int64), np.empty(0), np.empty(0))
_NO_CURVE = np.empty(0, LOSS_INTERVAL)


@dataclass(eq=False)
class Route:
    """One path, and the rules of the two ends.

    Every draw is taken by its count from a stream of its own. So all calls with the same `random`
    see the same capacity and the same fades, and their n-th packets meet the same loss and jitter.
    """

    transport: Transport
    path_rules: PathRules
    repair: Repair
    schedule: Schedule
    channel: Process
    capacity: Capacity = UNLIMITED_CAPACITY
    # Whether each trial begins at its own random point of the capacity's curve.
    has_random_offset: bool = False
    pacing: Pacing = _NO_PACING
    # When a block of packets ends before it is full, beyond what `transport` says.
    parity_timeout_ns: int = NEVER
    usual_parity_pictures: int = UNLIMITED
    protects_only_base_layer: bool = False
    congestion: Congestion = _NO_CONTROL
    competing: Sequence[Flow] = ()
    # Whether a packet that fails its check reaches the decoder.
    keeps_damaged: bool = False
    # The event loop as compiled for this route's arrays, once a call has needed it.
    compiled_loop: Any = field(default=None, init=False)

    @cached_property
    def has_bit_errors(self) -> bool:
        """Whether the link works on bits, so that `bit_errors.py` decides the packets' fates."""
        return isinstance(self.channel, ErrorProcess) or isinstance(self.transport.fec, BitCode)

    @cached_property
    def code_rules(self) -> CodeRules:
        rules = self.transport.code_rules._replace(usual_pictures=self.usual_parity_pictures)
        fec = self.transport.fec
        if isinstance(fec, PythonCode) and not isinstance(self.congestion, NoControl):
            # The sender leaves room for this share until it has measured one.
            share = fec.share
            return rules._replace(video=share.denominator, parity=share.numerator)
        return rules

    @cached_property
    def parity(self) -> Parity:
        # A receiver that waits has no deadline, but stalls once a picture is so late. A loss may
        # show only with the next picture.
        schedule = self.schedule
        spare_ns = schedule.playout_delay_ns - self.path_rules.delay_ns
        resending_ns = max(
            (STALL_MARGIN_NS if schedule.waits else spare_ns) - schedule.period_ns, 0
        )
        return Parity(
            self.transport.flush,
            self.parity_timeout_ns,
            self.protects_only_base_layer,
            self.transport.protect_first,
            resending_ns if self.repair.retransmission.max_requests else 0,
        )

    @cached_property
    def first_flows(self) -> Records:
        """The records of the competing flows, as every call begins with them."""
        return new_flows(self.competing, self.schedule.duration_ns)

    def report_phase_ns(self, random: Random) -> int:
        """Draws the phase of the reports against the camera, if a controller acts on them.

        No two real calls have the same, and a controller magnifies so small a difference.
        """
        if isinstance(self.congestion, NoControl):
            return 0
        return int(random(PHASE_SUBSTREAM).random() * self.repair.report_interval_ns)

    def capacity_in(self, random: Random) -> Capacity:
        """Returns the capacity as one trial sees it."""
        if not self.has_random_offset:
            return self.capacity
        share = random(OFFSET_SUBSTREAM).random()
        return self.capacity._replace(offset_ns=int(share * self.capacity.period_ns))

    def loss_curve(self, random: Random) -> Records:
        """Returns the losses of one trial over time, if they depend on it."""
        if not isinstance(self.channel, LossInTime):
            return _NO_CURVE
        return self.channel.curve(random(), self.schedule.end_ns)

    def draws(self, random: Random, count: int) -> Draws:
        """Draws for so many packets. A longer draw begins with a shorter one."""
        is_lost, jitter_ns, for_curve, for_trace = NO_DRAWS
        if isinstance(self.channel, LossInTime):
            is_lost = np.zeros(count, np.bool_)
            for_curve = np.zeros(count) if self.channel.fade_ns else random().random(count)
        elif not self.has_bit_errors:
            is_lost = np.array(cast(LossProcess, self.channel).losses(random(), count), np.bool_)
        if self.path_rules.jitter_ns:
            normal = random(JITTER_SUBSTREAM).standard_normal(count)
            jitter_ns = (self.path_rules.jitter_ns * normal).astype(np.int64)
        if len(self.capacity.losses):
            for_trace = random(CHANCE_SUBSTREAM).random(count)
        return Draws(is_lost, jitter_ns, for_curve, for_trace)

    def return_losses(self, random: Random, count: int) -> Flags:
        """Draws whether each of so many feedback packets is lost, if any can be."""
        if not self.path_rules.return_loss:
            return _NO_FLAGS
        return random(RETURN_SUBSTREAM).random(count) < self.path_rules.return_loss
