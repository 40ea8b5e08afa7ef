"""Predicts when a picture arrives from its time stamp, as libwebrtc's extrapolator does.

It fits a line through the arrivals so far, by least squares. A brief spike of delay is left out,
and a lasting change moves the whole line at once. Times here are milliseconds.
"""

import math

import numpy as np

from channel.arrays import Records
from channel.endpoints.receiver.line_fit import LINE, add_point
from channel.jit import network_step

# libwebrtc counts in the ticks of RTP's clock.
_TICK_MS = 1 / 90
_UNKNOWN_OFFSET_VARIANCE = 1e10
# After so long without a picture it starts afresh.
_LONGEST_SILENCE_MS = 10_000

# From so many pictures on, an error of so many standard deviations is a spike. So many spikes in a
# row are a change. Each other error is averaged in with this weight.
_SETTLING_PICTURES = 300
_SPIKE_DEVIATIONS = 2
_MOST_SPIKES = 150
_ERROR_WEIGHT = 0.001
_FIRST_DEVIATION_MS = 3000 * _TICK_MS

# A change is also found by a cumulative sum (CUSUM) of the errors. Each is limited to the first of
# these and lessened by the second, and the third sets off the alarm.
_LARGEST_ERROR_MS = 7000 * _TICK_MS
_DRIFT_MS = 6600 * _TICK_MS
_ALARM_MS = 60_000 * _TICK_MS

EXTRAPOLATOR = np.dtype(
    [
        # The time stamp against the arrival, both counted from the first picture's.
        ("line", LINE),
        ("first_stamp", np.float64),
        ("first_arrival", np.float64),
        ("last_arrival", np.float64),
        ("error_mean", np.float64),
        ("error_variance", np.float64),
        ("early_sum", np.float64),
        ("late_sum", np.float64),
        ("pictures", np.int64),
        ("spikes", np.int64),
    ]
)


@network_step
def expected_arrival(state: Records, stamp: float) -> float:
    """Returns when the picture with this time stamp should arrive. One must have done so before."""
    line = state.line
    if line.slope < _TICK_MS / 1000:
        return float(state.first_arrival)
    return float(state.first_arrival + (stamp - state.first_stamp - line.offset) / line.slope)


@network_step
def add_arrival(state: Records, stamp: float, arrival: float) -> None:
    """Takes a picture that has become whole without a retransmission."""
    if not state.pictures or arrival - state.last_arrival > _LONGEST_SILENCE_MS:
        _start(state, stamp, arrival)
    state.last_arrival = arrival
    line = state.line
    x, y = arrival - state.first_arrival, stamp - state.first_stamp
    error = y - (line.slope * x + line.offset)
    is_spike = _is_spike(state, error)
    state.spikes += is_spike
    if is_spike and state.spikes <= _MOST_SPIKES:
        return
    state.spikes = 0
    if _sets_off_alarm(state, error) or is_spike:
        line.offset_variance = _UNKNOWN_OFFSET_VARIANCE
    add_point(line, x, y, 1.0)
    state.pictures += 1


@network_step
def _start(state: Records, stamp: float, arrival: float) -> None:
    line = state.line
    line.slope = line.slope_variance = 1
    line.offset = line.covariance = 0
    line.offset_variance = _UNKNOWN_OFFSET_VARIANCE
    state.first_stamp, state.first_arrival = stamp, arrival
    state.error_mean = state.early_sum = state.late_sum = 0
    state.error_variance = _FIRST_DEVIATION_MS**2
    state.pictures = state.spikes = 0


@network_step
def _is_spike(state: Records, error: float) -> bool:
    """Returns whether an error is far from the usual ones, and otherwise averages it in."""
    limit = _SPIKE_DEVIATIONS * math.sqrt(state.error_variance)
    if state.pictures >= _SETTLING_PICTURES and abs(error - state.error_mean) > limit:
        return True
    state.error_mean += _ERROR_WEIGHT * (error - state.error_mean)
    change = _ERROR_WEIGHT * ((error - state.error_mean) ** 2 - state.error_variance)
    state.error_variance = max(state.error_variance + change, _TICK_MS**2)
    return False


@network_step
def _sets_off_alarm(state: Records, error: float) -> bool:
    error = min(max(error, -_LARGEST_ERROR_MS), _LARGEST_ERROR_MS)
    state.early_sum = max(state.early_sum + error - _DRIFT_MS, 0)
    state.late_sum = max(state.late_sum - error - _DRIFT_MS, 0)
    if max(state.early_sum, state.late_sum) <= _ALARM_MS:
        return False
    state.early_sum = state.late_sum = 0
    return True
