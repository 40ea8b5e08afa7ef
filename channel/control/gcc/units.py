"""Holds what the parts of GoogCC share about times, sizes and rates.

libwebrtc counts whole bytes and whole bits a second. The loss-based estimator often decides by a
hair and then holds to it for seconds, so the parts round where libwebrtc does.
"""

import numpy as np

from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_SECOND

# The time of something that has not happened yet, so that any wait since then is over.
LONG_AGO = -NEVER


@network_step
def rounded(time_ns: int, unit_ns: int) -> int:
    """Returns a time in nanoseconds still, but to the nearest unit."""
    return (time_ns + unit_ns // 2) // unit_ns * unit_ns


@network_step
def whole(value: float) -> float:
    return float(np.floor(value + 0.5))


@network_step
def bitrate_of(size_bytes: float, duration_ns: float) -> float:
    return float(np.floor(8.0 * NS_PER_SECOND * size_bytes / duration_ns))


@network_step
def bytes_in(duration_ns: float, bitrate: float) -> float:
    return duration_ns * bitrate * (1 / (8 * NS_PER_SECOND))
