"""Sets the estimate from RTCP's loss until the loss-based estimator has seen enough.

Apart from the start phase, this is the rule of draft-ietf-rmcat-gcc-02, section 6.
"""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import LONG_AGO
from channel.jit import network_step
from channel.network.rules import NS_PER_MS, NS_PER_SECOND

_START_PHASE_NS = 2 * NS_PER_SECOND
_LOSS_VALID_NS = 6 * NS_PER_SECOND
_LOW_LOSS, _HIGH_LOSS = 0.02, 0.1
_GROWTH_FACTOR, _GROWTH, _GROWTH_GAP_NS = 1.08, 1000, NS_PER_SECOND
# Cuts are a round trip and this much apart, and no report leads to two.
_CUT_GAP_NS = 300 * NS_PER_MS

LOSS_RULE = np.dtype([("raised_ns", np.int64), ("cut_ns", np.int64)])


@network_step
def begin_loss_rule(state: Records) -> None:
    state.raised_ns = state.cut_ns = LONG_AGO


@network_step
def apply_loss_rule(
    state: Records, rtcp: Records, now_ns: int, estimate: float, delay_based: float
) -> float:
    """Returns the next estimate, which is still to be kept within its limits."""
    # At first the delay-based estimate is trusted, so that probes take effect at once.
    is_starting = not rtcp.loss and now_ns - rtcp.first_loss_ns < _START_PHASE_NS
    if is_starting and delay_based < np.inf:
        return delay_based
    if not 0 <= now_ns - rtcp.last_loss_ns < _LOSS_VALID_NS:
        return estimate
    if rtcp.loss <= _LOW_LOSS and now_ns - state.raised_ns >= _GROWTH_GAP_NS:
        state.raised_ns = now_ns
        return _GROWTH_FACTOR * estimate + _GROWTH
    is_due = now_ns - state.cut_ns >= _CUT_GAP_NS + rtcp.round_trip_ns
    if rtcp.loss > _HIGH_LOSS and is_due and state.cut_ns < rtcp.last_loss_ns:
        state.cut_ns = now_ns
        return float(estimate * (1 - rtcp.loss / 2))
    return estimate
