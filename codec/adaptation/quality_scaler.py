"""Decides when pictures should shrink or grow, as libwebrtc's `QualityScaler` does.

It watches the quantiser and the share of dropped pictures, and judges them now and then.
"""

import numpy as np

from codec.base.arrays import Record, Records
from codec.base.jit import kernel, subroutine
from codec.interface.real_time import QpThresholds

# Checks come quickly until quality has once been too low, and while pictures are too few to judge.
_FIRST_PERIOD_SECONDS = 2
_PERIOD_SECONDS = 5
_RETRY_SECONDS = 1
_FEWEST_PICTURES = 60
_WINDOW_PICTURES = 150
_MOST_DROPS = 0.6
# A mean keeps this share of its past each millisecond. So a size is quicker to fall than to rise.
_FAST_SMOOTHING = 0.9995
_SLOW_SMOOTHING = 0.9999

_SCALER = np.dtype(
    [
        *((name, np.int64) for name in ("low_qp", "high_qp", "has_been_poor")),
        ("next_check_seconds", np.float64),
        # The pictures since the last step, a ring of the newest, and whether any had a quantiser.
        ("pictures", np.int64),
        ("were_dropped", np.uint8, _WINDOW_PICTURES),
        ("has_qp", np.bool_),
        *((name, np.float64) for name in ("fast_qp", "slow_qp", "last_qp_seconds")),
    ],
    align=True,
)


def new_scaler(thresholds: QpThresholds) -> Records:
    """Returns the state, which is an array of one record."""
    state = np.zeros(1, _SCALER)
    state["low_qp"], state["high_qp"] = thresholds
    state["next_check_seconds"] = _FIRST_PERIOD_SECONDS
    return state


@kernel
def add_drop(state: Records) -> None:
    """Counts a picture that was dropped to keep to the rate."""
    _add(state[0], True)


@kernel
def add_qp(state: Records, qp: float, now_seconds: float) -> None:
    """Counts a picture that was coded."""
    scaler = state[0]
    _add(scaler, False)
    if scaler.has_qp:
        elapsed_ms = 1000 * (now_seconds - scaler.last_qp_seconds)
        scaler.fast_qp = qp + (scaler.fast_qp - qp) * _FAST_SMOOTHING**elapsed_ms
        scaler.slow_qp = qp + (scaler.slow_qp - qp) * _SLOW_SMOOTHING**elapsed_ms
    else:
        scaler.fast_qp = scaler.slow_qp = qp
    scaler.has_qp, scaler.last_qp_seconds = True, now_seconds


@kernel
def steps_down(state: Records, now_seconds: float) -> int:
    """Returns 1 if pictures should now shrink, -1 if they should grow, and otherwise 0."""
    scaler = state[0]
    if now_seconds < scaler.next_check_seconds:
        return 0
    can_judge = scaler.pictures >= _FEWEST_PICTURES
    steps = _verdict(scaler) if can_judge else 0
    if steps:
        scaler.pictures, scaler.has_qp = 0, False
    scaler.has_been_poor |= steps > 0
    period = _PERIOD_SECONDS if can_judge else _RETRY_SECONDS
    scaler.next_check_seconds += period if scaler.has_been_poor else _FIRST_PERIOD_SECONDS
    return steps


@subroutine
def _add(scaler: Record, is_dropped: bool) -> None:
    scaler.were_dropped[scaler.pictures % _WINDOW_PICTURES] = is_dropped
    scaler.pictures += 1


@subroutine
def _verdict(scaler: Record) -> int:
    pictures, drops = min(scaler.pictures, _WINDOW_PICTURES), 0
    for index in range(pictures):
        drops += scaler.were_dropped[index]
    if drops / pictures >= _MOST_DROPS or int(scaler.fast_qp) > scaler.high_qp:
        return 1
    return -1 if int(scaler.slow_qp) <= scaler.low_qp else 0
