"""Drops packets at the head of a queue that has stood for too long, as CoDel does (RFC 8289)."""

import math

import numpy as np

from channel.arrays import Records
from channel.jit import network_step
from channel.network.rules import NS_PER_MS

_TARGET_NS = 5 * NS_PER_MS
_INTERVAL_NS = 100 * NS_PER_MS
# A queue with no more than this behind its head is not standing, however slow the link.
_MTU_BYTES = 1500
# Within so many intervals, dropping resumes at about the pace at which it stopped.
_RECENT_INTERVALS = 16

CODEL = np.dtype(
    [
        # When the wait will have been above the target for an interval, or 0 while it is below.
        ("standing_ns", np.int64),
        ("is_dropping", np.int64),
        ("next_drop_ns", np.int64),
        # This sets the pace of the drops. The other is its value when dropping last began.
        ("count", np.int64),
        ("first_count", np.int64),
    ]
)


@network_step
def drops_head(codel: Records, now_ns: int, waited_ns: int, bytes_behind: int) -> bool:
    """Returns whether to drop the packet whose turn has come."""
    if waited_ns < _TARGET_NS or bytes_behind <= _MTU_BYTES:
        codel.standing_ns = codel.is_dropping = 0
        return False
    if not codel.standing_ns:
        codel.standing_ns = now_ns + _INTERVAL_NS
    if now_ns < (codel.next_drop_ns if codel.is_dropping else codel.standing_ns):
        return False
    if codel.is_dropping:
        codel.count += 1
    else:
        is_recent = now_ns - codel.next_drop_ns < _RECENT_INTERVALS * _INTERVAL_NS
        codel.count = max(codel.count - codel.first_count, 1) if is_recent else 1
        codel.first_count = codel.count
        codel.is_dropping = True
        codel.next_drop_ns = now_ns
    codel.next_drop_ns += round(_INTERVAL_NS / math.sqrt(codel.count))
    return True
