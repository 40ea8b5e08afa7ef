"""Detects the application-limited region (ALR), in which the sender uses little of its estimate.

The throughput then shows what the encoder made, and not what the link can carry.
"""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import LONG_AGO, bytes_in
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND

# A budget fills at a share of the estimate, and holds so much time either side of empty. The region
# begins and ends at these levels. libwebrtc's header has other numbers, but its settings for screen
# sharing are on by default and replace them, for cameras too.
_FILL_SHARE = 0.8
_BUDGET_NS = 500 * NS_PER_MS
_BEGIN_LEVEL, _END_LEVEL = 0.4, -0.6
_RECENT_NS = 3 * NS_PER_SECOND

ALR = np.dtype(
    [
        ("budget_bytes", np.float64),
        *((name, np.int64) for name in ("last_sent_ns", "seen_ns")),
        # Now, and at the last report.
        *((name, np.bool_) for name in ("is_limited", "was_limited")),
    ],
    align=True,
)


@network_step
def begin_alr(state: Records) -> None:
    state.last_sent_ns, state.seen_ns = NEVER, LONG_AGO


@network_step
def spend_budget(state: Records, now_ns: int, wire_bytes: int, estimate: float) -> None:
    """Takes a packet as it is sent."""
    elapsed_ns = now_ns - state.last_sent_ns
    state.last_sent_ns = now_ns
    # The first packet has no time to be set against.
    if elapsed_ns < 0:
        return
    full_bytes = bytes_in(_BUDGET_NS, _FILL_SHARE * estimate)
    left_bytes = max(min(state.budget_bytes, full_bytes) - wire_bytes, -full_bytes)
    state.budget_bytes = min(left_bytes + bytes_in(elapsed_ns, _FILL_SHARE * estimate), full_bytes)
    if state.budget_bytes > _BEGIN_LEVEL * full_bytes:
        state.is_limited = True
    elif state.budget_bytes < _END_LEVEL * full_bytes:
        state.is_limited = False


@network_step
def check_recent_alr(state: Records, now_ns: int) -> bool:
    """Is called at each report, and returns whether the region lasts or has just ended."""
    if state.is_limited or state.was_limited:
        state.seen_ns = now_ns
    state.was_limited = state.is_limited
    return bool(now_ns - state.seen_ns < _RECENT_NS)
