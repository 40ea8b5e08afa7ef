"""Lowers the estimate while reports are seconds late, when no other part has anything to go on."""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import LONG_AGO
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_SECOND

_LONGEST_ROUND_TRIP_NS = 3 * NS_PER_SECOND
_CUT_SHARE, _CUT_GAP_NS = 0.8, NS_PER_SECOND

BACKOFF = np.dtype(
    [(name, np.int64) for name in ("round_trip_ns", "heard_ns", "sent_ns", "cut_ns")]
)


@network_step
def begin_backoff(state: Records) -> None:
    state.heard_ns = NEVER
    state.sent_ns = state.cut_ns = LONG_AGO


@network_step
def note_sending(state: Records, now_ns: int) -> None:
    # The wait for the first report begins with the first packet.
    state.heard_ns = min(state.heard_ns, now_ns)
    state.sent_ns = now_ns


@network_step
def note_round_trip(state: Records, now_ns: int, round_trip_ns: int) -> None:
    state.heard_ns, state.round_trip_ns = now_ns, round_trip_ns


@network_step
def is_overdue(state: Records) -> bool:
    """Counts silence as part of the round trip, but only while packets are being sent."""
    silence_ns = max(state.sent_ns - state.heard_ns, 0)
    return bool(state.round_trip_ns + silence_ns > _LONGEST_ROUND_TRIP_NS)


@network_step
def back_off(state: Records, now_ns: int, estimate: float) -> float:
    """Returns the next estimate while reports are overdue."""
    if now_ns - state.cut_ns < _CUT_GAP_NS:
        return estimate
    state.cut_ns = now_ns
    return _CUT_SHARE * estimate
