"""Holds the estimate below the delay-based one where loss shows that the link carries less.

This is libwebrtc's second loss-based estimator. After each observation it takes the best of a few
bandwidths, by `loss_model.py`. Its clock is the time at which the observed packets were sent.
"""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.loss_history import HISTORY, average_loss, begin_history, close_observation
from channel.control.gcc.loss_model import highest_bandwidth, refine_inherent_loss, score
from channel.control.gcc.units import LONG_AGO, whole
from channel.jit import network_step
from channel.network.rules import NS_PER_MS, NS_PER_SECOND

# While the estimate is increasing the sender pads, so that the higher rate is really tried.
DELAY_LIMITED, DECREASING, INCREASING = range(3)

_LEAST_OBSERVATIONS = 3
_FIRST_INHERENT_LOSS = 0.01
_STEP_UP, _STEP_DOWN = 1.02, 0.95
# While loss limits it, the bandwidth grows by at most this factor in this time.
_RAMP_FACTOR, _RAMP_NS = 1.3, 300 * NS_PER_MS
# It also stays within a multiple of the throughput, which is smaller near the rate last held.
_HEADROOM, _CAUTIOUS_HEADROOM, _NEAR_FACTOR = 1.5, 1.2, 1.3
# A decrease is held, each time for twice as long, until loss no longer limits the estimate.
_FIRST_HOLD_NS, _LONGEST_HOLD_NS = 300 * NS_PER_MS, 60 * NS_PER_SECOND
# Padding ends once it has brought no increase for so long.
_PADDING_NS = 2 * NS_PER_SECOND

LOSS_BASED = np.dtype(
    [
        ("history", HISTORY),
        ("phase", np.int64),
        # The estimate is the model's bandwidth, unless it is being held.
        *((name, np.float64) for name in ("estimate", "bandwidth", "inherent_loss")),
        *((name, np.float64) for name in ("ramp_limit", "held_bitrate", "padded_bitrate")),
        *((name, np.int64) for name in ("ramp_end_ns", "hold_end_ns", "padding_end_ns")),
        ("next_hold_ns", np.int64),
        # The last throughput that was known.
        ("throughput", np.float64),
    ]
)


@network_step
def begin_loss_based(state: Records) -> None:
    begin_history(state.history)
    state.inherent_loss = _FIRST_INHERENT_LOSS
    state.ramp_end_ns = state.padding_end_ns = LONG_AGO
    state.next_hold_ns = _FIRST_HOLD_NS


@network_step
def is_ready(state: Records) -> bool:
    return bool(state.bandwidth > 0 and state.history.count >= _LEAST_OBSERVATIONS)


@network_step
def update_loss_based(
    state: Records, throughput: float, delay_based: float, min_bitrate: float, is_in_alr: bool
) -> None:
    """Acts on a report that is in the history by now. `delay_based` may still be infinite."""
    if throughput:
        state.throughput = throughput
    if not close_observation(state.history) or delay_based == np.inf:
        return
    if not state.bandwidth:
        state.bandwidth = state.estimate = delay_based
    now_ns = state.history.closed_ns
    observations = state.history.ring[: state.history.count]
    loss = average_loss(observations)
    wanted, inherent_loss = _best_fit(state, observations, loss, delay_based, is_in_alr)
    # Loss that the model does not put down to the link itself is no time to go faster.
    if loss > inherent_loss:
        wanted = min(wanted, state.bandwidth)
    if state.phase != DELAY_LIMITED:
        wanted = _restrained(state, now_ns, wanted)
    floor = max(state.throughput, min_bitrate)
    state.bandwidth = max(min(wanted, highest_bandwidth(loss), delay_based), floor)
    state.inherent_loss = 0.0 if state.bandwidth < wanted else inherent_loss

    is_limiting = state.bandwidth < delay_based
    if is_limiting and state.phase == DECREASING and now_ns < state.hold_end_ns:
        state.held_bitrate = max(state.held_bitrate, floor)
        state.estimate = min(state.held_bitrate, state.bandwidth)
        return
    _change_phase(state, now_ns, is_limiting)
    state.estimate = state.bandwidth
    if is_limiting and now_ns > state.ramp_end_ns:
        state.ramp_limit, state.ramp_end_ns = _RAMP_FACTOR * state.bandwidth, now_ns + _RAMP_NS


@network_step
def _best_fit(
    state: Records, observations: Records, loss: float, delay_based: float, is_in_alr: bool
) -> tuple[float, float]:
    """Returns the bandwidth and the inherent loss that score best. A tie goes to the higher."""
    current, now_ns = state.bandwidth, state.history.closed_ns
    ceiling = np.inf if state.phase == DELAY_LIMITED else max(current, state.ramp_limit)
    # With little to send and no padding, the throughput says nothing about the link.
    throughput = 0.0 if is_in_alr and now_ns > state.padding_end_ns else state.throughput
    higher = delay_based if delay_based > current else 0.0
    best = -np.inf, current, state.inherent_loss
    for candidate in (_STEP_UP * current, current, _STEP_DOWN * current, throughput, higher):
        if candidate:
            bandwidth = whole(min(candidate, ceiling))
            inherent_loss = refine_inherent_loss(observations, bandwidth, state.inherent_loss)
            fit = score(observations, bandwidth, inherent_loss, loss), bandwidth, inherent_loss
            if fit > best:
                best = fit
    return best[1:]


@network_step
def _restrained(state: Records, now_ns: int, wanted: float) -> float:
    """Returns as much of a bandwidth as may be taken at once after loss."""
    if now_ns < state.ramp_end_ns:
        wanted = min(wanted, state.ramp_limit)
    if wanted <= state.bandwidth or not state.throughput:
        return wanted
    is_near_hold = state.throughput < _NEAR_FACTOR * state.held_bitrate
    allowed = min(wanted, (_CAUTIOUS_HEADROOM if is_near_hold else _HEADROOM) * state.throughput)
    if allowed > state.bandwidth:
        return float(allowed)
    # A token increase starts the padding, without which the throughput might never rise.
    return float(state.bandwidth + (1 if state.phase == DECREASING else 0))


@network_step
def _change_phase(state: Records, now_ns: int, is_limiting: bool) -> None:
    if is_limiting and _is_increasing(state, now_ns):
        state.phase = INCREASING
        if state.bandwidth > state.padded_bitrate:
            state.padded_bitrate, state.padding_end_ns = state.bandwidth, now_ns + _PADDING_NS
        return
    state.padded_bitrate, state.padding_end_ns = 0.0, LONG_AGO
    if not is_limiting:
        state.phase, state.held_bitrate, state.next_hold_ns = DELAY_LIMITED, 0.0, _FIRST_HOLD_NS
    elif state.phase != DECREASING:
        state.phase, state.held_bitrate = DECREASING, state.bandwidth
        state.hold_end_ns = now_ns + state.next_hold_ns
        state.next_hold_ns = min(2 * state.next_hold_ns, _LONGEST_HOLD_NS)


@network_step
def _is_increasing(state: Records, now_ns: int) -> bool:
    if state.phase != INCREASING:
        return bool(state.phase == DECREASING and state.bandwidth > state.estimate)
    may_pad = now_ns <= state.padding_end_ns or state.bandwidth > state.padded_bitrate
    return bool(may_pad and state.bandwidth >= state.estimate)
