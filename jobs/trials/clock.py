"""Says when a call's pictures are captured, and when they are to be shown."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from channel.network.rules import NEVER, NS_PER_SECOND, PICTURE_TIMES, Schedule
from jobs.sweep.playout import Deadline, Wait
from jobs.sweep.settings import PointSettings


class Clock:
    """The times of one point's calls, in nanoseconds. Coding and decoding take no time."""

    def __init__(self, settings: PointSettings, frame_rate: Fraction, order: Sequence[int]) -> None:
        """`order` gives each picture's place in display order, in the order of decoding."""
        playout = settings.playout
        assert settings.network and isinstance(playout, Wait | Deadline)
        self._descriptions = settings.descriptions
        self.order = np.array(order)
        self.period_ns = round(NS_PER_SECOND / frame_rate)
        times = [number * NS_PER_SECOND // frame_rate for number in range(len(order) + 1)]
        self.duration_ns = times.pop()
        self.captured_ns = np.array(times, np.int64)
        self.waits = isinstance(playout, Wait)
        # A picture is shown no sooner than `least_delay_ns` after its capture, and is scored by
        # what has been shown `scored_after_ns` after it.
        if isinstance(playout, Wait):
            # A B picture cannot be sent before the later picture that it predicts from.
            in_order = self.captured_ns[self.order]
            reordering_ns = int((np.maximum.accumulate(in_order) - in_order).max())
            self.least_delay_ns = settings.network.delay.ns + playout.buffer.ns + reordering_ns
            self.scored_after_ns = playout.scored_after.ns
        else:
            self.least_delay_ns = self.scored_after_ns = playout.latency.ns
        self.earliest_ns = self.captured_ns + self.least_delay_ns
        self.end_ns = times[-1] + self.scored_after_ns

    def schedule(self, pictures: Sequence[int]) -> Schedule:
        """Returns the times of a path that sends parts of these pictures, in this order."""
        numbers = self.order[pictures]
        times = np.zeros(len(numbers), PICTURE_TIMES)
        times["ready_ns"] = np.maximum.accumulate(self.captured_ns[numbers])
        times["earliest_ns"] = self.earliest_ns[numbers]
        first_uses = [self._descriptions.first_use_of(number) for number in numbers.tolist()]
        # A picture is also needed for any that is decoded after it and shown before it.
        due_ns = np.minimum.accumulate(self.earliest_ns[first_uses][::-1])[::-1]
        times["due_ns"] = NEVER if self.waits else due_ns
        return Schedule(times, self.duration_ns, self.end_ns)
