"""Defines what passes between a sender and its congestion controller. Rates are in bits a second.

A controller is told of each packet that is sent and of each report that comes back, and may ask to
be woken in between. It answers by changing its `TARGETS`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from channel.arrays import Records
from channel.jit import network_step

NO_PROBE = -1

# A packet that has been sent. Its size is that on the wire, and it may be one of a probe's. In a
# report, it arrived at a time, or `NEVER` if it was lost. All that a sender sends is numbered.
SENT_PACKET = np.dtype(
    [
        *((name, np.int64) for name in ("sent_ns", "arrival_ns", "wire_bytes", "probe")),
        *((name, np.int32) for name in ("sequence", "is_padding")),
    ]
)

# What the sender knows. A controller only reads it.
FACTS = np.dtype(
    [
        ("start_bitrate", np.float64),
        ("min_bitrate", np.float64),
        ("max_bitrate", np.float64),
        # The pacer's rate over the target.
        ("pacing_factor", np.float64),
        # Smoothed, and without the time that a report waited at the receiver.
        ("round_trip_ns", np.int64),
        # The bytes that have been sent after the newest packet reported, and those in the pacer.
        ("in_flight_bytes", np.int64),
        ("waiting_bytes", np.int64),
    ]
)

# The pacer sends a probe at its rate, with padding if it has nothing else, until there have been at
# least so many bytes, and so many packets. Those that leave together count as one.
PROBE = np.dtype(
    [
        ("bitrate", np.float64),
        *((name, np.int64) for name in ("least_packets", "least_bytes", "requested_ns")),
    ]
)
PROBES_KEPT = 16

TARGETS = np.dtype(
    [
        # For video, headers, parity and retransmissions together. The sender keeps it within its
        # limits, so that a controller's own estimate need not be.
        ("bitrate", np.float64),
        ("pacing_bitrate", np.float64),
        # With nothing else to send, the pacer pads up to this rate.
        ("padding_bitrate", np.float64),
        # The sender drops pictures so as to send this share less than `bitrate`.
        ("dropped_share", np.float64),
        # Parity packets for each of video, in place of the rule of an adaptive code, or else -1.
        ("parity_share", np.float64),
        # The most lines that a picture may have, or 0 to leave its size to the quality scaler.
        ("height", np.int64),
        # When `tick` is next called, or `NEVER`.
        ("tick_ns", np.int64),
        # The probes are numbered from 0, and probe n is at n modulo the length.
        ("probe_count", np.int64),
        ("probes", PROBE, (PROBES_KEPT,)),
    ]
)


@network_step
def request_probe(
    targets: Records, now_ns: int, bitrate: float, least_packets: int, least_bytes: int
) -> None:
    """Has the pacer send a probe, after any that it has not finished."""
    probe = targets.probes[targets.probe_count % PROBES_KEPT]
    targets.probe_count += 1
    probe.bitrate = bitrate
    probe.least_packets = least_packets
    probe.least_bytes = least_bytes
    probe.requested_ns = now_ns


@network_step
def _ignore(state: Records, facts: Records, targets: Records, now_ns: int) -> None:
    """Stands for a step that an algorithm does not need."""


@network_step
def _ignore_packets(
    state: Records, facts: Records, targets: Records, now_ns: int, packets: Records
) -> None:
    """Does the same for a step that is given packets."""


class Algorithm(NamedTuple):
    """A controller's compiled steps. Each takes its state, `FACTS`, `TARGETS` and the time."""

    # The type of the one record that holds all that it remembers. That begins as zeros.
    state: np.dtype[np.void]
    # The targets have the starting rate by then, no padding and no tick.
    begin: Callable[..., None] = _ignore
    # This is also given an array of `SENT_PACKET`, in the order sent. A packet that was reported
    # lost is reported again if it arrives after all. One whose report was lost is never reported.
    take_report: Callable[..., None] = _ignore_packets
    # This is also given one `SENT_PACKET`, which the facts count as in flight already.
    note_sent: Callable[..., None] = _ignore_packets
    tick: Callable[..., None] = _ignore
