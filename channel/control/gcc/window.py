"""Pushes back on the encoder while more bytes are in flight than a congestion window holds.

The window never stops the pacer, and the packets that wait there do not count towards it.
"""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import bytes_in
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS

# The window holds the shortest round trip of so many reports, and a queue.
_REPORTS = 32
_QUEUE_NS = 350 * NS_PER_MS
_LEAST_BYTES = 3000.0
_LEAST_BITRATE = 30_000.0

WINDOW = np.dtype(
    [
        # The size is 0 until the first report. The share is of the estimate.
        *((name, np.float64) for name in ("size_bytes", "allowed_share")),
        *((name, np.int64) for name in ("reports", "shortest_ns")),
        ("round_trips_ns", np.int64, (_REPORTS,)),
    ]
)


@network_step
def begin_window(state: Records) -> None:
    state.allowed_share = 1.0


@network_step
def add_round_trip(state: Records, round_trip_ns: int) -> None:
    """Takes the longest time that any packet of a report has taken to be reported."""
    state.round_trips_ns[state.reports % _REPORTS] = round_trip_ns
    state.reports += 1
    shortest_ns = NEVER
    for index in range(min(state.reports, _REPORTS)):
        shortest_ns = min(shortest_ns, state.round_trips_ns[index])
    state.shortest_ns = shortest_ns


@network_step
def resize_window(state: Records, estimate: float) -> None:
    if not state.reports:
        return
    size_bytes = bytes_in(state.shortest_ns + _QUEUE_NS, estimate)
    if state.size_bytes:
        size_bytes = (size_bytes + state.size_bytes) / 2
    state.size_bytes = max(size_bytes, _LEAST_BYTES)


@network_step
def push_back(state: Records, in_flight_bytes: int, estimate: float) -> float:
    """Moves the allowed share by one step, and returns the rate that it allows."""
    fill = in_flight_bytes / state.size_bytes if state.size_bytes else 0.0
    if fill > 1.5:
        state.allowed_share *= 0.9
    elif fill > 1:
        state.allowed_share *= 0.95
    elif fill >= 0.1:
        state.allowed_share = min(1.05 * state.allowed_share, 1.0)
    else:
        state.allowed_share = 1.0
    return float(max(state.allowed_share * estimate, min(estimate, _LEAST_BITRATE)))
