"""Times the probes that a controller asks for: short runs of packets at a rate of its choice."""

import numpy as np

from channel.arrays import Records
from channel.control.protocol import NO_PROBE, PROBES_KEPT
from channel.jit import network_step
from channel.network.rules import NS_PER_MS, NS_PER_SECOND

# As in libwebrtc, a probe goes out in bursts of at least so long at its rate, and it is these that
# count towards its least number of packets.
_BURST_NS = 2 * NS_PER_MS
_TIMEOUT_NS = 5 * NS_PER_SECOND

PROBER = np.dtype(
    [
        ("is_active", np.int64),
        # The probe that is being sent or comes next, and when its next packet is due.
        ("probe", np.int64),
        ("next_ns", np.int64),
        # What has been sent of it, since when, and how much of that is in the present burst.
        *((name, np.int64) for name in ("sent_bytes", "bursts", "began_ns", "burst_bytes")),
    ]
)


@network_step
def wake(prober: Records, targets: Records, now_ns: int) -> None:
    """Begins any probe that has been asked for. That waits for a picture to give it packets."""
    if prober.is_active:
        return
    prober.probe = max(prober.probe, targets.probe_count - PROBES_KEPT)
    while prober.probe < targets.probe_count:
        if now_ns - targets.probes[prober.probe % PROBES_KEPT].requested_ns <= _TIMEOUT_NS:
            prober.is_active = True
            prober.next_ns = now_ns
            return
        prober.probe += 1


@network_step
def bytes_to_burst(prober: Records, targets: Records) -> float:
    """Returns how many bytes the present burst still lacks."""
    bitrate = targets.probes[prober.probe % PROBES_KEPT].bitrate
    return float(bitrate * _BURST_NS / (8 * NS_PER_SECOND) - prober.burst_bytes)


@network_step
def count_packet(prober: Records, targets: Records, now_ns: int, wire_bytes: int) -> int:
    """Counts a packet that has been sent. Returns the number of its probe, or `NO_PROBE`."""
    if not prober.is_active:
        return NO_PROBE
    number: int = prober.probe
    probe = targets.probes[number % PROBES_KEPT]
    if not prober.sent_bytes:
        prober.began_ns = now_ns
    prober.sent_bytes += wire_bytes
    prober.burst_bytes += wire_bytes
    if bytes_to_burst(prober, targets) <= 0:
        prober.bursts += 1
        prober.burst_bytes = 0
        lasted_ns = round(8 * NS_PER_SECOND * prober.sent_bytes / probe.bitrate)
        prober.next_ns = prober.began_ns + lasted_ns
        if prober.sent_bytes >= probe.least_bytes and prober.bursts >= probe.least_packets:
            prober.probe += 1
            prober.sent_bytes = prober.bursts = 0
            prober.is_active = prober.probe < targets.probe_count
    return number
