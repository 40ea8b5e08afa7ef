"""Smooths the samples of the round-trip time that each end takes for itself."""

from channel.jit import network_step

# Each sample moves the estimate by one part in so many, as in RFC 6298.
_SMOOTHING = 8


@network_step
def smoothed(round_trip_ns: int, sample_ns: int) -> int:
    """Returns the estimate after one more sample."""
    return round_trip_ns + (sample_ns - round_trip_ns) // _SMOOTHING
