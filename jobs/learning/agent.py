"""Turns reports into a policy's observations, and its actions into targets."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jobs.plugins.reports import BadAnswerError, Report, checked

Observation = NDArray[np.float32]
Policy = Callable[[Observation], Any]

_FEATURES, _STEPS_KEPT = 7, 5
OBSERVATION_SIZE = _FEATURES * _STEPS_KEPT
# A time is observed as t / (t + this), so that short ones differ most and none is out of range.
_HALFWAY_MS = 100


class Agent:
    """A controller that asks a policy at fixed times. It knows only what any plug-in is told."""

    def __init__(self, policy: Policy, step_ms: float) -> None:
        self._policy, self._step_ms = policy, step_ms
        self._history = np.zeros(OBSERVATION_SIZE, np.float32)
        self._least_delay_ms, self._queue_ms = math.inf, 0.0
        # What the reports of the present step have told.
        self._delays_ms: list[float] = []
        self._packets = self._received_bytes = 0

    def on_report(self, report: Report, now_ms: float) -> None:
        self._packets += len(report)
        delays_ms = (report.arrival_ms - report.sent_ms).tolist()
        for delay_ms, size in zip(delays_ms, report.size_bytes.tolist(), strict=True):
            if not math.isnan(delay_ms):
                self._delays_ms.append(delay_ms)
                self._received_bytes += size

    def on_tick(self, report: Report, now_ms: float) -> dict[str, float]:
        try:
            return self.answer(self._policy(self.observe(report)), report, now_ms)
        except BadAnswerError as error:
            error.culprit = self._policy
            raise

    def observe(self, report: Report) -> Observation:
        """Ends a step. Returns its features, and then those of the steps before."""
        if delays_ms := self._delays_ms:
            self._least_delay_ms = min(self._least_delay_ms, *delays_ms)
            self._queue_ms = max(sum(delays_ms) / len(delays_ms) - self._least_delay_ms, 0)
        ms_per_byte = 8000 / report.bitrate
        times_ms = (
            self._queue_ms,
            report.round_trip_ms,
            ms_per_byte * report.in_flight_bytes,
            ms_per_byte * report.waiting_bytes,
        )
        self._history[_FEATURES:] = self._history[:-_FEATURES]
        self._history[:_FEATURES] = (
            _level(report.bitrate, report),
            _level(8000 * self._received_bytes / self._step_ms, report),
            1 - len(delays_ms) / self._packets if self._packets else 0,
            *[each / (each + _HALFWAY_MS) for each in times_ms],
        )
        self._delays_ms, self._packets, self._received_bytes = [], 0, 0
        return self._history.copy()

    def answer(self, action: Any, report: Report, now_ms: float) -> dict[str, float]:
        """Begins a step. An action from -1 to 1 spans the target's limits, in equal ratios."""
        share = (min(max(level_in(action), -1), 1) + 1) / 2
        bitrate = report.min_bitrate * (report.max_bitrate / report.min_bitrate) ** share
        return {"bitrate": bitrate, "tick_ms": now_ms + self._step_ms}


def level_in(action: Any) -> float:
    """Returns the one number of an action."""
    is_wrapped = isinstance(action, list | tuple) and len(action) == 1
    return checked("the action", action[0] if is_wrapped else action, -math.inf)


def _level(bitrate: float, report: Report) -> float:
    """Returns the action that would ask for this rate, or the nearest."""
    low, high = report.min_bitrate, report.max_bitrate
    if bitrate <= low or bitrate >= high:
        return -1.0 if bitrate <= low else 1.0
    return 2 * math.log(bitrate / low) / math.log(high / low) - 1
