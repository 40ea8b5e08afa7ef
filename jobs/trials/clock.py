"""Says when a call's pictures are captured, and when they are to be shown."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from channel.endpoints.rules import PICTURE_TIMES, Schedule
from channel.network.rules import NS_PER_SECOND
from codec.resilience.feedback.base import NoFeedback
from jobs.sweep.feedback import Retransmit
from jobs.sweep.playout import Deadline, Wait
from jobs.sweep.settings import PointSettings


class Clock:
    """The times of one point's calls, in nanoseconds. Coding and decoding take no time."""

    def __init__(self, settings: PointSettings, frame_rate: Fraction, order: Sequence[int]) -> None:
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
        self._reordering_ns = int((np.maximum.accumulate(in_order) - in_order).max())
        # A picture is shown no sooner than `playout_delay_ns` after its capture, and is scored by
        # what has been shown `scored_after_ns` after it.
        if settings.network and isinstance(playout, Wait):
            delay = settings.network.delay
            self.playout_delay_ns = delay.ns + playout.least_buffer.ns + self._reordering_ns
            self.scored_after_ns = playout.scoring_delay(delay).ns
        elif isinstance(playout, Deadline):
            self.playout_delay_ns = self.scored_after_ns = playout.latency.ns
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
        return Schedule(
            times,
            display_order,
            self.period_ns,
            self.duration_ns,
            end_ns=int(self.captured_ns[-1]) + self.scored_after_ns,
            playout_delay_ns=self.playout_delay_ns,
            waits=self.waits,
            is_told_of_packets=not self._has_network,
            is_adaptive=self._is_adaptive,
            reordering_ns=self._reordering_ns,
        )


def _periods_awaited(settings: PointSettings, pictures: int) -> int:
    """Returns the play-out delay of a point without a network, in frame periods."""
    if isinstance(settings.feedback, Retransmit):
        return settings.feedback.playout_delay
    # In an open loop time plays no part, so that parity is never too late.
    return pictures if isinstance(settings.feedback, NoFeedback) else 0
