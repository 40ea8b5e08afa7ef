"""Defines what the sender remembers, as arrays, so that the loop can stop and go on."""

from typing import NamedTuple

import numpy as np

from channel.arrays import Records, record_of
from channel.control.protocol import SENT_PACKET
from channel.endpoints.headers import PACKET
from channel.endpoints.rules import Pacing, Parity, Repair, Schedule
from channel.endpoints.sender.bucket import BUCKET
from channel.fec.coder import Coder
from channel.network.rules import NEVER

NO_PACKET = -1

_COUNTERS = (
    # The pictures that the sender has been offered, has captured, and has given to the pacer.
    "pictures_offered",
    "pictures_captured",
    "pictures_released",
    "last_key_picture",
    # The packets of the last offer, the next of them, and when that or some parity is ready.
    "packets_offered",
    "next_offered",
    "release_ns",
    # When the open block of the packet code times out, and the end of the reports that it knows.
    "block_ends_ns",
    "counted_end",
    # A code in Python has chosen the parity of so many pictures, and may take reports.
    "pictures_answered",
    "python_takes_reports",
    # The packets that the pacer has been given, and those of them that it has sent.
    "packets_queued",
    "packets_sent",
    "waiting_bytes",
    "next_heartbeat_ns",
    # The two ends of the list of packets that wait to be resent.
    "first_to_resend",
    "last_to_resend",
    "oldest_kept",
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
    # Of the last report that a controller was given: its end, and when it was sent.
    "steered_end",
    "steered_ns",
    # The totals of what it has sent. The exposed part leaves out the lossless packets.
    "wire_bytes",
    "exposed_bytes",
    "parity_bytes",
    "resent_bytes",
    "padding_bytes",
    "resent_packets",
    "video_packets",
    "exposed_video_packets",
)
# The sum is over the packets that wait in the pacer, and gives their mean wait.
_REALS = ("sum_of_queued_ns", "unpaid_resent_bytes")
_STATE = np.dtype(
    [
        *((name, np.int64) for name in _COUNTERS),
        *((name, np.float64) for name in _REALS),
        ("bucket", BUCKET),
    ]
)

# This is kept of each packet, for the pacer and for retransmission.
HISTORY = np.dtype(
    [
        # When the pacer was given it, and when it was last sent.
        ("queued_ns", np.int64),
        ("sent_ns", np.int64),
        ("next_to_resend", np.int32),
        ("waits_for_resending", np.bool_),
        ("was_resent", np.bool_),
    ],
    align=True,
)


class Sender(NamedTuple):
    """The sending end."""

    repair: Repair
    parity: Parity
    coder: Coder
    pacing: Pacing
    state: Records
    # The `PACKET` records of the last offer.
    offered: Records
    history: Records
    # The `SENT_PACKET` of each sequence number. It arrives `NEVER` until a report has told more.
    sent_packets: Records


def new_sender(
    repair: Repair,
    parity: Parity,
    coder: Coder,
    pacing: Pacing,
    schedule: Schedule,
    round_trip_ns: int,
    room: int,
) -> Sender:
    """Returns a sender with room for so many packets. Setting up the call measures a round trip."""
    first_heartbeat_ns = (
        0 if schedule.is_told_of_packets else schedule.duration_ns + schedule.overrun_ns
    )
    state = record_of(
        _STATE,
        last_key_picture=-1,
        release_ns=NEVER,
        block_ends_ns=NEVER,
        pictures_answered=NEVER,
        next_heartbeat_ns=NEVER if repair == Repair() else first_heartbeat_ns,
        first_to_resend=NO_PACKET,
        round_trip_ns=round_trip_ns,
        key_honoured_ns=-NEVER,
        report_sent_ns=NEVER,
    )
    state["bucket"]["bitrate"] = pacing.bitrate
    arrays = np.empty(room, PACKET), np.zeros(room, HISTORY), np.empty(room, SENT_PACKET)
    return Sender(repair, parity, coder, pacing, state, *arrays)
