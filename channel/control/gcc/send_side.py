"""Makes one estimate out of the delay-based one, the loss and the back-off."""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.backoff import BACKOFF, back_off, begin_backoff, is_overdue
from channel.control.gcc.loss_based import LOSS_BASED, begin_loss_based, is_ready
from channel.control.gcc.loss_rule import LOSS_RULE, apply_loss_rule, begin_loss_rule
from channel.control.gcc.rtcp import RTCP, begin_rtcp
from channel.jit import network_step

SEND_SIDE = np.dtype(
    [
        ("rtcp", RTCP),
        ("backoff", BACKOFF),
        ("loss_rule", LOSS_RULE),
        ("loss_based", LOSS_BASED),
        # The delay-based estimate is a ceiling, and is infinite until a packet has arrived.
        *((name, np.float64) for name in ("estimate", "delay_based")),
        # The phase of the loss-based estimator when it was last followed.
        ("phase", np.int64),
    ]
)


@network_step
def begin_send_side(state: Records, now_ns: int, bitrate: float) -> None:
    begin_rtcp(state.rtcp, now_ns)
    begin_backoff(state.backoff)
    begin_loss_rule(state.loss_rule)
    begin_loss_based(state.loss_based)
    state.estimate, state.delay_based = bitrate, np.inf


@network_step
def set_delay_based(state: Records, bitrate: float, is_from_probe: bool) -> None:
    state.delay_based = bitrate
    state.estimate = bitrate if is_from_probe else min(state.estimate, bitrate)


@network_step
def update_estimate(state: Records, now_ns: int, min_bitrate: float) -> None:
    if is_overdue(state.backoff):
        estimate = back_off(state.backoff, now_ns, state.estimate)
    elif is_ready(state.loss_based):
        estimate, state.phase = state.loss_based.estimate, state.loss_based.phase
    else:
        estimate = apply_loss_rule(
            state.loss_rule, state.rtcp, now_ns, state.estimate, state.delay_based
        )
    state.estimate = max(min(estimate, state.delay_based), min_bitrate)
