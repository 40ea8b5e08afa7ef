"""Holds a pacer to its rate, as a leaky bucket whose level is the time that it takes to drain."""

import numpy as np

from channel.arrays import Records
from channel.endpoints.rules import Pacing
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND

# libwebrtc's bursts are no larger, so that they fit a socket's buffer.
_MOST_BURST_BYTES = 63_000

BUCKET = np.dtype(
    [
        ("bitrate", np.float64),
        # When it will be empty, and when the pacer may send again.
        ("empty_ns", np.int64),
        ("free_ns", np.int64),
    ]
)


@network_step
def fill(
    bucket: Records,
    rules: Pacing,
    now_ns: int,
    sent_bytes: float,
    waiting_bytes: int,
    waited_ns: float,
    is_last: bool,
) -> None:
    """Counts a packet that has been sent. Those behind it have `waited_ns` in the mean."""
    ns_per_byte = 8 * NS_PER_SECOND / bucket.bitrate
    if waiting_bytes:
        left_ns = max(rules.longest_wait_ns - waited_ns, NS_PER_MS)
        ns_per_byte = min(ns_per_byte, left_ns / waiting_bytes)
    pause_ns = round(min(ns_per_byte * sent_bytes, NEVER))
    bucket.empty_ns = min(max(bucket.empty_ns, now_ns) + pause_ns, now_ns + rules.longest_debt_ns)
    burst_ns = round(min(rules.burst_ns, ns_per_byte * _MOST_BURST_BYTES))
    bucket.free_ns = bucket.empty_ns
    if bucket.empty_ns - now_ns < burst_ns or is_last:
        bucket.free_ns -= burst_ns


@network_step
def set_bitrate(bucket: Records, now_ns: int, bitrate: float) -> None:
    """Lets what is in the bucket drain at another rate."""
    if bitrate != bucket.bitrate and bucket.empty_ns > now_ns:
        empty_ns = now_ns + round((bucket.empty_ns - now_ns) * bucket.bitrate / bitrate)
        bucket.free_ns += empty_ns - bucket.empty_ns
        bucket.empty_ns = empty_ns
    bucket.bitrate = bitrate
