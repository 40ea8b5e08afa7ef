"""Estimates the link's capacity as the mean throughput at the times when it was overused."""

import math

import numpy as np

from channel.arrays import Records
from channel.jit import network_step

_WEIGHT = 0.05
# These bound the variance over the mean. At 500 kbit/s they give deviations of 14 and 35 kbit/s.
_LEAST_DISPERSION, _MOST_DISPERSION = 400.0, 2500.0
_DEVIATIONS = 3

CAPACITY = np.dtype([("bitrate", np.float64), ("dispersion", np.float64)])


@network_step
def reset_capacity(state: Records) -> None:
    state.bitrate, state.dispersion = 0.0, _LEAST_DISPERSION


@network_step
def add_overuse(state: Records, throughput: float) -> None:
    """Takes the throughput at an overuse. If that is far below the mean, the link has changed."""
    if not state.bitrate or throughput < state.bitrate - _margin(state):
        state.bitrate = throughput
    state.bitrate += _WEIGHT * (throughput - state.bitrate)
    sample = (throughput - state.bitrate) ** 2 / state.bitrate
    dispersion = state.dispersion + _WEIGHT * (sample - state.dispersion)
    state.dispersion = min(max(dispersion, _LEAST_DISPERSION), _MOST_DISPERSION)


@network_step
def forget_if_exceeded(state: Records, throughput: float) -> None:
    """Forgets the capacity once the link has carried clearly more."""
    if throughput > state.bitrate + _margin(state):
        state.bitrate = 0.0


@network_step
def _margin(state: Records) -> float:
    return _DEVIATIONS * math.sqrt(state.dispersion * state.bitrate)
