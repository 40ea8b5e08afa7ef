"""Raises the delay-based estimate while the delay is steady, and cuts it when the link is overused.

It rises by a factor until it has met the link's capacity, and from then on by small equal steps.
"""

import math

import numpy as np

from channel.arrays import Records
from channel.control.gcc.capacity import CAPACITY, add_overuse, forget_if_exceeded, reset_capacity
from channel.control.gcc.overuse import NORMAL, OVERUSE
from channel.control.gcc.units import LONG_AGO, bitrate_of, bytes_in, whole
from channel.jit import network_step
from channel.network.rules import NS_PER_MS, NS_PER_SECOND

# A cut goes to this share of the throughput and a little lower, so that the queue drains.
_CUT_SHARE = 0.85
_CUT_MARGIN = 5000
# Cuts are a round trip apart, within these limits.
_LEAST_CUT_GAP_NS, _MOST_CUT_GAP_NS = 10 * NS_PER_MS, 200 * NS_PER_MS

_GROWTH_PER_SECOND = 1.08
_LEAST_GROWTH = 1000.0
# The equal steps add a packet of a typical picture in twice the time that overuse takes to show.
_PICTURE_NS = 33_333_000
_PACKET_BYTES = 1200
_DETECTION_NS = 100 * NS_PER_MS
_LEAST_STEP_PER_SECOND = 4000.0
# The estimate does not rise far above what the link has been seen to carry.
_HEADROOM_FACTOR, _HEADROOM = 1.5, 10_000

AIMD = np.dtype(
    [
        ("capacity", CAPACITY),
        *((name, np.float64) for name in ("bitrate", "min_bitrate", "throughput")),
        ("changed_ns", np.int64),
        ("is_increasing", np.bool_),
    ],
    align=True,
)


@network_step
def begin_aimd(state: Records, bitrate: float, min_bitrate: float) -> None:
    reset_capacity(state.capacity)
    state.bitrate = state.throughput = bitrate
    state.min_bitrate = min_bitrate
    state.changed_ns = LONG_AGO


@network_step
def set_aimd(state: Records, now_ns: int, bitrate: float) -> None:
    state.bitrate = max(whole(bitrate), state.min_bitrate)
    state.changed_ns = now_ns


@network_step
def update_aimd(
    state: Records, now_ns: int, usage: int, throughput: float, round_trip_ns: int
) -> bool:
    """Acts on the usage after a report. Returns False if the last cut is still taking effect."""
    if usage == OVERUSE and not throughput:
        set_aimd(state, now_ns, state.bitrate / 2)
        return True
    if usage == OVERUSE and not _may_cut(state, now_ns, throughput, round_trip_ns):
        return False
    if throughput:
        state.throughput = throughput
    if usage == OVERUSE:
        _cut(state, now_ns)
    elif usage == NORMAL:
        _increase(state, now_ns, round_trip_ns)
    state.is_increasing = usage == NORMAL
    return True


@network_step
def _may_cut(state: Records, now_ns: int, throughput: float, round_trip_ns: int) -> bool:
    gap_ns = min(max(round_trip_ns, _LEAST_CUT_GAP_NS), _MOST_CUT_GAP_NS)
    return bool(now_ns - state.changed_ns >= gap_ns or throughput < state.bitrate / 2)


@network_step
def _cut(state: Records, now_ns: int) -> None:
    bitrate = _CUT_SHARE * state.throughput - _CUT_MARGIN
    if bitrate > state.bitrate and state.capacity.bitrate:
        bitrate = _CUT_SHARE * state.capacity.bitrate
    set_aimd(state, now_ns, min(bitrate, state.bitrate))
    add_overuse(state.capacity, state.throughput)


@network_step
def _increase(state: Records, now_ns: int, round_trip_ns: int) -> None:
    seconds = (now_ns - state.changed_ns) / NS_PER_SECOND if state.is_increasing else 0.0
    state.changed_ns = now_ns
    forget_if_exceeded(state.capacity, state.throughput)
    ceiling = _HEADROOM_FACTOR * state.throughput + _HEADROOM
    if state.bitrate >= ceiling:
        return
    if state.capacity.bitrate:
        step = np.floor(seconds * _step_per_second(state.bitrate, round_trip_ns))
    else:
        step = max(state.bitrate * (_GROWTH_PER_SECOND ** min(seconds, 1.0) - 1), _LEAST_GROWTH)
    state.bitrate = whole(min(state.bitrate + step, ceiling))


@network_step
def _step_per_second(bitrate: float, round_trip_ns: int) -> float:
    picture_bytes = whole(bytes_in(_PICTURE_NS, bitrate))
    packet_bytes = whole(picture_bytes / math.ceil(picture_bytes / _PACKET_BYTES))
    response_ns = 2 * (round_trip_ns + _DETECTION_NS)
    return max(bitrate_of(packet_bytes, response_ns), _LEAST_STEP_PER_SECOND)
