"""Measures the rate that the link has carried, from the last packets to arrive.

This is libwebrtc's robust estimator. It overlooks one stall of the link, and in return it never
gives more than the rate at which the packets were sent.
"""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import LONG_AGO, bitrate_of
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND

# The window is the usual time or the usual count, whichever is more, within both limits.
_USUAL_NS, _USUAL_PACKETS = NS_PER_SECOND, 20
_LONGEST_NS, _MOST_PACKETS = 5 * NS_PER_SECOND, 500
_LEAST_PACKETS = 10
_RING = 512

THROUGHPUT = np.dtype(
    [
        # The packets are numbered as they arrive, and the window holds `first` up to `end`.
        *((name, np.int64) for name in ("first", "end")),
        # The latest time at which a packet that has left the window was sent.
        ("dropped_sent_ns", np.int64),
        *((name, np.int64, (_RING,)) for name in ("sent_ns", "arrival_ns", "wire_bytes")),
    ]
)


@network_step
def begin_throughput(state: Records) -> None:
    state.dropped_sent_ns = LONG_AGO


@network_step
def add_to_throughput(state: Records, packet: Records) -> None:
    """Takes the next packet to arrive."""
    slot = state.end % _RING
    state.sent_ns[slot], state.arrival_ns[slot] = packet.sent_ns, packet.arrival_ns
    state.wire_bytes[slot] = packet.wire_bytes
    state.end += 1
    while True:
        oldest, count = state.first % _RING, state.end - state.first
        longest_ns = _USUAL_NS if count > _USUAL_PACKETS else _LONGEST_NS
        if count <= _MOST_PACKETS and packet.arrival_ns - state.arrival_ns[oldest] <= longest_ns:
            return
        state.dropped_sent_ns = max(state.dropped_sent_ns, state.sent_ns[oldest])
        state.first += 1


@network_step
def measure_throughput(state: Records) -> float:
    """Returns the rate, or 0 if too few packets have arrived."""
    if state.end - state.first < _LEAST_PACKETS:
        return 0.0
    return min(_receive_rate(state), _send_rate(state))


@network_step
def _receive_rate(state: Records) -> float:
    """Counts the longest gap between arrivals as only the second longest."""
    first_ns = last_ns = state.arrival_ns[state.first % _RING]
    size_bytes = longest_ns = second_ns = 0
    # The first packet had crossed the link before the time began.
    for number in range(state.first + 1, state.end):
        gap_ns = state.arrival_ns[number % _RING] - last_ns
        second_ns = max(second_ns, min(gap_ns, longest_ns))
        longest_ns = max(longest_ns, gap_ns)
        last_ns += gap_ns
        size_bytes += state.wire_bytes[number % _RING]
    return bitrate_of(size_bytes, max(last_ns - first_ns - longest_ns + second_ns, NS_PER_MS))


@network_step
def _send_rate(state: Records) -> float:
    first_ns, last_ns = NEVER, LONG_AGO
    count = size_bytes = last_bytes = 0
    for number in range(state.first, state.end):
        sent_ns, wire_bytes = state.sent_ns[number % _RING], state.wire_bytes[number % _RING]
        # A packet that was overtaken would stretch the time over packets that no longer count.
        if sent_ns >= state.dropped_sent_ns:
            count += 1
            size_bytes += wire_bytes
            first_ns = min(first_ns, sent_ns)
            if sent_ns > last_ns:
                last_ns, last_bytes = sent_ns, wire_bytes
    if count < _LEAST_PACKETS:
        return np.inf
    return bitrate_of(size_bytes - last_bytes, max(last_ns - first_ns, NS_PER_MS))
