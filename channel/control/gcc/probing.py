"""Decides when to send a probe, a short burst that shows whether the link carries a higher rate.

A call begins with probes that double for as long as the link keeps up. After that a camera's sender
probes only to undo a large drop that came while it had little to send.
"""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import LONG_AGO, bytes_in
from channel.control.protocol import request_probe
from channel.jit import network_step
from channel.network.rules import NS_PER_MS, NS_PER_SECOND

_LEAST_PACKETS = 5
_LEAST_NS = 15 * NS_PER_MS
_FIRST_FACTORS = (3, 6)
# An estimate that reaches this share of a probe in time leads to another, at a multiple of itself.
_SUCCESS_SHARE = 0.7
_RESULT_WAIT_NS = NS_PER_SECOND
_NEXT_FACTOR = 2
# Probes go up to a multiple of the sender's highest rate. They stop at the usual ceiling, or at the
# highest rate if that is more.
_MAX_FACTOR = 2
_USUAL_CEILING = 5e6

# A drop to this share is large. It is tested at a share of the old rate, if that would be a gain
# even though a result may come out a little low.
_LARGE_DROP_SHARE = 0.66
_RECOVERY_SHARE = 0.85
_RESULT_SHARE = 0.95
# It is tested only within this time, and so much time lies between two tests.
_RECOVERY_NS = 5 * NS_PER_SECOND

PROBING = np.dtype(
    [
        *((name, np.float64) for name in ("ceiling", "estimate", "before_drop")),
        # An estimate above this leads to another probe. It is infinite unless a result is awaited.
        ("success_bitrate", np.float64),
        *((name, np.int64) for name in ("probed_ns", "dropped_ns", "recovery_ns")),
        ("is_congested", np.bool_),
    ],
    align=True,
)


@network_step
def begin_probing(state: Records, facts: Records, targets: Records, now_ns: int) -> None:
    state.ceiling = min(_MAX_FACTOR * facts.max_bitrate, max(_USUAL_CEILING, facts.max_bitrate))
    state.estimate = facts.start_bitrate
    state.dropped_ns = state.recovery_ns = LONG_AGO
    for factor in _FIRST_FACTORS:
        _probe(state, targets, now_ns, factor * facts.start_bitrate, True)


@network_step
def follow_estimate(
    state: Records, targets: Records, now_ns: int, estimate: float, is_congested: bool
) -> None:
    """Takes a new estimate, and whether delay or loss forbid probes for now."""
    if estimate < _LARGE_DROP_SHARE * state.estimate:
        state.dropped_ns, state.before_drop = now_ns, state.estimate
    state.estimate, state.is_congested = estimate, is_congested
    if estimate > state.success_bitrate:
        _probe(state, targets, now_ns, _NEXT_FACTOR * estimate, True)


@network_step
def expire_probe(state: Records, now_ns: int) -> None:
    if now_ns - state.probed_ns > _RESULT_WAIT_NS:
        state.success_bitrate = np.inf


@network_step
def probe_after_drop(state: Records, targets: Records, now_ns: int) -> None:
    """Tests whether the rate before a recent large drop is there again."""
    bitrate = _RECOVERY_SHARE * state.before_drop
    is_due = now_ns - state.dropped_ns < _RECOVERY_NS < now_ns - state.recovery_ns
    if is_due and state.success_bitrate == np.inf and _RESULT_SHARE * bitrate > state.estimate:
        state.recovery_ns = now_ns
        _probe(state, targets, now_ns, bitrate, False)


@network_step
def _probe(state: Records, targets: Records, now_ns: int, bitrate: float, may_go_on: bool) -> None:
    if state.is_congested:
        return
    goes_on = may_go_on and bitrate < state.ceiling
    state.success_bitrate = _SUCCESS_SHARE * bitrate if goes_on else np.inf
    state.probed_ns = now_ns
    bitrate = min(bitrate, state.ceiling)
    request_probe(targets, now_ns, bitrate, _LEAST_PACKETS, round(bytes_in(_LEAST_NS, bitrate)))
