"""Fits a line to the smoothed delay of the last packet groups. Times here are milliseconds.

Its slope is the share by which the sending rate exceeds the capacity.
"""

import numpy as np

from channel.arrays import Records
from channel.jit import network_step

_SMOOTHING = 0.9
_POINTS = 20

TRENDLINE = np.dtype(
    [
        ("samples", np.int64),
        *((name, np.float64) for name in ("delay", "smoothed_delay", "slope")),
        # A ring of the last points.
        *((name, np.float64, (_POINTS,)) for name in ("arrivals", "delays")),
    ]
)


@network_step
def reset_trendline(state: Records) -> None:
    state.samples = 0
    state.delay = state.smoothed_delay = state.slope = 0.0


@network_step
def add_to_trendline(state: Records, arrival: float, delay_change: float) -> None:
    """Takes how much more a group was delayed than the one before it."""
    state.delay += delay_change
    state.smoothed_delay = _SMOOTHING * state.smoothed_delay + (1 - _SMOOTHING) * state.delay
    state.arrivals[state.samples % _POINTS] = arrival
    state.delays[state.samples % _POINTS] = state.smoothed_delay
    state.samples += 1
    if state.samples < _POINTS:
        return
    # Measuring from the newest point keeps the sums small, so that one pass loses no precision.
    sum_x = sum_y = sum_xx = sum_xy = 0.0
    for index in range(_POINTS):
        x, y = state.arrivals[index] - arrival, state.delays[index] - state.smoothed_delay
        sum_x += x
        sum_y += y
        sum_xx += x * x
        sum_xy += x * y
    spread = _POINTS * sum_xx - sum_x * sum_x
    if spread > 0:
        state.slope = (_POINTS * sum_xy - sum_x * sum_y) / spread
