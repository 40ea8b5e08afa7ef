"""Decides from the trend of the delay whether the link is overused. Times here are milliseconds.

The threshold follows the trend. A fixed one would take jitter for congestion, and would give the
whole link away to a flow that only heeds loss.
"""

import numpy as np

from channel.arrays import Records
from channel.jit import network_step

NORMAL, UNDERUSE, OVERUSE = range(3)

# The trend is the slope times the gain times the count of samples, up to a limit.
_GAIN = 4
_MOST_SAMPLES = 60
_OVERUSE_MS = 10

_FIRST_THRESHOLD, _LEAST_THRESHOLD, _MOST_THRESHOLD = 12.5, 6.0, 600.0
_RISE_PER_MS, _FALL_PER_MS = 0.0087, 0.039
_LONGEST_STEP_MS = 100
# A trend so far beyond the threshold is a fall in capacity, which it must not get used to.
_SPIKE = 15

DETECTOR = np.dtype(
    [
        ("usage", np.int64),
        *((name, np.float64) for name in ("threshold", "last_slope", "last_arrival")),
        # Whether the trend is above the threshold, and for how long. An overuse restarts that.
        ("is_above", np.bool_),
        ("samples_above", np.int64),
        ("time_above", np.float64),
    ],
    align=True,
)


@network_step
def reset_detector(state: Records) -> None:
    state.usage = NORMAL
    state.threshold = _FIRST_THRESHOLD
    state.is_above = False


@network_step
def detect(state: Records, arrival: float, send_gap: float, slope: float, samples: int) -> None:
    """Sets the usage, given the trend line's slope after so many samples."""
    if samples < 2:
        return
    trend = _GAIN * min(samples, _MOST_SAMPLES) * slope
    if trend > state.threshold:
        _note_above(state, send_gap, slope)
    else:
        state.is_above = False
        state.usage = UNDERUSE if trend < -state.threshold else NORMAL
    if samples > 2:
        _adapt_threshold(state, abs(trend), arrival - state.last_arrival)
    state.last_slope, state.last_arrival = slope, arrival


@network_step
def _note_above(state: Records, send_gap: float, slope: float) -> None:
    if state.is_above:
        state.samples_above += 1
        state.time_above += send_gap
    else:
        # The trend is taken to have crossed halfway between the samples.
        state.is_above, state.samples_above, state.time_above = True, 1, send_gap / 2
    if state.time_above > _OVERUSE_MS and state.samples_above > 1 and slope >= state.last_slope:
        state.usage, state.samples_above, state.time_above = OVERUSE, 0, 0.0


@network_step
def _adapt_threshold(state: Records, size: float, elapsed: float) -> None:
    excess = size - state.threshold
    if excess <= _SPIKE:
        speed = _FALL_PER_MS if excess < 0 else _RISE_PER_MS
        threshold = state.threshold + speed * excess * min(elapsed, _LONGEST_STEP_MS)
        state.threshold = min(max(threshold, _LEAST_THRESHOLD), _MOST_THRESHOLD)
