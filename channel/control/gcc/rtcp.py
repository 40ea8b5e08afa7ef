"""Stands in for RTCP's receiver reports, which give the round trip and the loss once a second.

The simulator sends none, so their figures are taken from the reports on single packets.
"""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import rounded
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND

_INTERVAL_NS = NS_PER_SECOND
_ASSUMED_ROUND_TRIP_NS = 200 * NS_PER_MS
_LEAST_PACKETS = 20

RTCP = np.dtype(
    [
        *((name, np.int64) for name in ("due_ns", "round_trip_ns")),
        # The share of packets lost, in whole 256ths, and when it was first and last worked out.
        ("loss", np.float64),
        *((name, np.int64) for name in ("first_loss_ns", "last_loss_ns")),
        # The packets that have been reported since then.
        *((name, np.int64) for name in ("packets", "lost")),
    ]
)


@network_step
def begin_rtcp(state: Records, now_ns: int) -> None:
    state.due_ns = now_ns + _INTERVAL_NS
    state.round_trip_ns = _ASSUMED_ROUND_TRIP_NS
    state.first_loss_ns = state.last_loss_ns = NEVER


@network_step
def update_rtcp(state: Records, now_ns: int, packets: Records, round_trip_ns: int) -> None:
    state.packets += len(packets)
    for index in range(len(packets)):
        state.lost += packets[index].arrival_ns == NEVER
    if now_ns < state.due_ns:
        return
    state.due_ns = now_ns + _INTERVAL_NS
    state.round_trip_ns = rounded(round_trip_ns, NS_PER_MS)
    state.first_loss_ns = min(state.first_loss_ns, now_ns)
    if state.packets >= _LEAST_PACKETS:
        state.loss = min(256 * state.lost // state.packets, 255) / 256
        state.last_loss_ns = now_ns
        state.packets = state.lost = 0
