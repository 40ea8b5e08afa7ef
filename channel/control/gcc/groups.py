"""Gathers packets that were sent or delivered in one burst, so that each burst is one sample.

The delay within a burst says how fast the link is. Only that between bursts says if a queue grows.
"""

import numpy as np

from channel.arrays import Records
from channel.jit import network_step
from channel.network.rules import NS_PER_MS

_SEND_SPAN_NS = 5 * NS_PER_MS
# A link that has stalled delivers its packets closer than this, and they count as a burst too.
_BURST_GAP_NS = 5 * NS_PER_MS
_LONGEST_BURST_NS = 100 * NS_PER_MS

GROUPS = np.dtype(
    [
        ("count", np.int64),
        # The group that is open.
        *((name, np.int64) for name in ("first_sent_ns", "first_arrival_ns")),
        *((name, np.int64) for name in ("last_sent_ns", "last_arrival_ns")),
        # The end of the group before it, and the gaps from the end of the one before that.
        *((name, np.int64) for name in ("closed_sent_ns", "closed_arrival_ns")),
        *((name, np.int64) for name in ("send_gap_ns", "arrival_gap_ns")),
    ]
)


@network_step
def add_to_groups(state: Records, sent_ns: int, arrival_ns: int) -> bool:
    """Takes the next packet to arrive, and returns whether there is a new pair of gaps."""
    if state.count and sent_ns < state.first_sent_ns:
        return False
    if state.count and _joins(state, sent_ns, arrival_ns):
        state.last_sent_ns = max(state.last_sent_ns, sent_ns)
        state.last_arrival_ns = arrival_ns
        return False
    state.send_gap_ns = state.last_sent_ns - state.closed_sent_ns
    state.arrival_gap_ns = state.last_arrival_ns - state.closed_arrival_ns
    state.closed_sent_ns, state.closed_arrival_ns = state.last_sent_ns, state.last_arrival_ns
    state.first_sent_ns = state.last_sent_ns = sent_ns
    state.first_arrival_ns = state.last_arrival_ns = arrival_ns
    state.count += 1
    return bool(state.count > 2)


@network_step
def _joins(state: Records, sent_ns: int, arrival_ns: int) -> bool:
    if sent_ns - state.first_sent_ns <= _SEND_SPAN_NS or sent_ns == state.last_sent_ns:
        return True
    gap_ns = arrival_ns - state.last_arrival_ns
    has_caught_up = gap_ns <= _BURST_GAP_NS and gap_ns < sent_ns - state.last_sent_ns
    return bool(has_caught_up and arrival_ns - state.first_arrival_ns < _LONGEST_BURST_NS)
