"""Says when a call's pictures are captured, and when they are to be shown."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from channel.capacity_traces.trace import CapacityTrace
from channel.endpoints.rules import PICTURE_TIMES, Schedule
from channel.network.rules import NS_PER_SECOND
from channel.transport_stream.multiplex import Multiplex
from codec.base.arrays import Integers
from codec.resilience.feedback.base import NoFeedback
from jobs.sweep.feedback import Retransmit
from jobs.sweep.playout import Deadline, Wait
from jobs.sweep.settings import PointSettings


class SendingTimes(NamedTuple):
    """The times of a stream that leaves the sender at a pace of its own."""

    # When each picture begins to leave, in the order of decoding.
    ready_ns: Integers
    # The longest that any picture has wholly left after its capture. The decoder holds every
    # picture until so long after its capture, beyond the link's latency.
    hold_ns: int
    # When the last packet leaves, and when the next would.
    last_ns: int
    next_ns: int


def sending_times(captured_ns: Sequence[int], multiplex: Multiplex | None) -> SendingTimes:
    """Returns when pictures leave that were captured at these times, in the order of decoding.

    They leave a frame period apart, or as their own transport stream has them. The stream starts
    as early as it can without sending anything that has not been captured.
    """
    ready_ns = first_ns = whole_ns = np.sort(captured_ns)
    last_ns, count = int(ready_ns[-1]), len(ready_ns) - 1
    if multiplex:
        sent_ns = multiplex.datagrams["sent_ns"]
        first, last, _ = multiplex.carriers
        ready_ns, first_ns, whole_ns = multiplex.ready_ns, sent_ns[first], sent_ns[last]
        last_ns, count = multiplex.duration_ns, len(sent_ns)
    start_ns = max(int((np.maximum.accumulate(captured_ns) - first_ns).max()), 0)
    hold_ns = start_ns + int((whole_ns - captured_ns).max())
    next_ns = start_ns + last_ns + last_ns // max(count, 1)
    return SendingTimes(start_ns + ready_ns, hold_ns, start_ns + last_ns, next_ns)


class Clock:
    """The times of one point's calls, in nanoseconds. Coding and decoding take no time."""

    def __init__(
        self,
        settings: PointSettings,
        frame_rate: Fraction,
        order: Sequence[int],
        trace: CapacityTrace | None,
    ) -> None:
        """`order` gives each picture's index in display order, in the order of decoding."""
        playout = settings.playout
        self._descriptions = settings.descriptions
        self._has_network = settings.network is not None
        self._order = np.array(order)
        # For each picture in display order, its index in the order of decoding.
        self.decoding_indices = np.argsort(order)
        self.period_ns = round(NS_PER_SECOND / frame_rate)
        # Without a network all times are whole periods, and must tie exactly.
        period_ns = NS_PER_SECOND / frame_rate if settings.network else self.period_ns
        times = [int(number * period_ns) for number in range(len(order) + 1)]
        self.duration_ns = times.pop()
        self.captured_ns = np.array(times, np.int64)
        self.waits = isinstance(playout, Wait)
        self._is_adaptive = isinstance(playout, Wait) and playout.buffer == "adaptive"
        # A B picture cannot be sent before the later picture that it predicts from.
        in_order = self.captured_ns[self._order]
        ready_ns = np.maximum.accumulate(in_order)
        self._sending = None
        multiplex = settings.transport.multiplex
        if settings.counts_latency_from_sending and (multiplex or (ready_ns > in_order).any()):
            self._sending = sending_times(in_order.tolist(), multiplex)
            ready_ns = self._sending.ready_ns
        self._reordering_ns = int((ready_ns - in_order).max())
        hold_ns = self._sending.hold_ns if self._sending else 0
        # The path's own delay, with the least that a trace adds to it.
        self.least_delay_ns = settings.network.delay.ns if settings.network else 0
        self.least_delay_ns += trace.delay_quantile_ns(0) if trace else 0
        # A picture is shown no sooner than `playout_delay_ns` after its capture, and is scored by
        # what has been shown `scored_after_ns` after it.
        if settings.network and isinstance(playout, Wait):
            waiting_ns = max(self._reordering_ns, hold_ns)
            self.playout_delay_ns = self.least_delay_ns + playout.least_buffer.ns + waiting_ns
            self.scored_after_ns = playout.scored_after.ns + hold_ns
        elif isinstance(playout, Deadline):
            self.playout_delay_ns = self.scored_after_ns = playout.latency.ns + hold_ns
        else:
            periods = _periods_awaited(settings, len(order))
            self.playout_delay_ns = self.scored_after_ns = periods * self.period_ns

    def schedule(self, pictures: Sequence[int]) -> Schedule:
        """Returns the times of a path that sends parts of these pictures, in this order."""
        numbers = self._order[pictures]
        display_order = np.argsort(numbers, kind="stable")
        first_uses = [self._descriptions.first_use_of(number) for number in numbers.tolist()]
        times = np.zeros(len(numbers), PICTURE_TIMES)
        times["captured_ns"] = self.captured_ns[numbers]
        times["ready_ns"] = np.maximum.accumulate(times["captured_ns"])
        # A picture is also needed for any that is decoded after it and shown before it.
        times["needed_ns"] = np.minimum.accumulate(self.captured_ns[first_uses][::-1])[::-1]
        times["display_index"] = np.argsort(display_order)
        end_ns = int(self.captured_ns[-1]) + self.scored_after_ns
        overrun_ns = 0
        if sending := self._sending:
            # Only a user's stream has such times, and it has one path. Each of its packets is due
            # the latency after it is sent, whenever its picture is needed.
            times["ready_ns"] = sending.ready_ns
            times["needed_ns"] = sending.ready_ns - sending.hold_ns
            end_ns = max(end_ns, sending.last_ns + self.scored_after_ns - sending.hold_ns)
            overrun_ns = sending.next_ns - self.duration_ns
        return Schedule(
            times,
            display_order,
            self.period_ns,
            self.duration_ns,
            end_ns=end_ns,
            playout_delay_ns=self.playout_delay_ns,
            waits=self.waits,
            is_told_of_packets=not self._has_network,
            is_adaptive=self._is_adaptive,
            reordering_ns=self._reordering_ns,
            overrun_ns=overrun_ns,
        )


def _periods_awaited(settings: PointSettings, pictures: int) -> int:
    """Returns the play-out delay of a point without a network, in frame periods."""
    if isinstance(settings.feedback, Retransmit):
        return settings.feedback.playout_delay
    # In an open loop time plays no part, so that parity is never too late.
    return pictures if isinstance(settings.feedback, NoFeedback) else 0
