"""Holds the units of time, and the parameters of a network path."""

from typing import NamedTuple

NS_PER_MS = 1_000_000
NS_PER_SECOND = 1_000_000_000
# This is later than any event, and still leaves room to add to it.
NEVER = 1 << 61
UNLIMITED = 1 << 40


class PathRules(NamedTuple):
    """The queue and the delays of one network path, and of its way back."""

    delay_ns: int = 0
    return_delay_ns: int = 0
    # The standard deviation of the delay forwards, and whether packets may overtake.
    jitter_ns: int = 0
    reorders: bool = False
    # The queue's limits. A packet counts until its last byte has left.
    queue_bytes: int = UNLIMITED
    queue_packets: int = UNLIMITED
    # The probability that a packet on the way back is lost.
    return_loss: float = 0.0
    has_codel: bool = False
