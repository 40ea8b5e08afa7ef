"""Defines what the sender remembers, as arrays, so that the loop can stop and go on."""

from typing import NamedTuple

import numpy as np

from channel.arrays import Records, record_of
from channel.endpoints.rules import Repair, Schedule
from channel.network.rules import NEVER

NO_PACKET = -1

_COUNTERS = (
    # The pictures that the sender has been offered, and those of them that it has captured.
    "pictures_offered",
    "pictures_captured",
    "last_key_picture",
    # The packets that the pacer has been given, and those of them that it has sent.
    "packets_queued",
    "packets_sent",
    "pacer_free_ns",
    "next_heartbeat_ns",
    # The two ends of the list of packets that wait to be resent.
    "first_to_resend",
    "last_to_resend",
    "next_sequence",
    # What feedback has told it.
    "round_trip_ns",
    "wants_key_picture",
    "key_honoured_ns",
    "pictures_reported",
    # The last report: the sequence numbers that it covers, the last arrival in it, when the
    # receiver sent it, and when it came.
    "report_first",
    "report_end",
    "last_arrived",
    "report_sent_ns",
    "report_received_ns",
    # The totals of what it has sent. The exposed part leaves out the lossless packets.
    "wire_bytes",
    "exposed_bytes",
    "parity_bytes",
    "resent_bytes",
    "video_packets",
    "exposed_video_packets",
)
_STATE = np.dtype([*((name, np.int64) for name in _COUNTERS), ("pacing_bitrate", np.float64)])

# This is kept of each packet, for retransmission.
HISTORY = np.dtype(
    [
        ("first_sent_ns", np.int64),
        ("last_sent_ns", np.int64),
        ("next_to_resend", np.int32),
        ("waits_for_resending", np.bool_),
        ("was_resent", np.bool_),
    ],
    align=True,
)
# This is kept for each sequence number. `arrival_ns` is `NEVER` until a report has told it.
SENT_PACKET = np.dtype([(name, np.int64) for name in ("sent_ns", "arrival_ns", "wire_bytes")])


class Sender(NamedTuple):
    """The sending end."""

    repair: Repair
    state: Records
    history: Records
    sent_packets: Records


def new_sender(
    repair: Repair, schedule: Schedule, round_trip_ns: int, pacing_bitrate: float, room: int
) -> Sender:
    """Returns a sender with room for so many packets. Setting up the call measures a round trip."""
    first_heartbeat_ns = 0 if schedule.is_told_of_packets else schedule.duration_ns
    state = record_of(
        _STATE,
        last_key_picture=-1,
        next_heartbeat_ns=NEVER if repair == Repair() else first_heartbeat_ns,
        first_to_resend=NO_PACKET,
        round_trip_ns=round_trip_ns,
        key_honoured_ns=-NEVER,
        report_sent_ns=NEVER,
        pacing_bitrate=pacing_bitrate,
    )
    return Sender(repair, state, np.zeros(room, HISTORY), np.empty(room, SENT_PACKET))
