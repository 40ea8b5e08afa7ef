"""Defines what the receiver remembers, as arrays, so that the loop can stop and go on."""

from typing import NamedTuple

import numpy as np

from channel.arrays import Integers, Records, record_of
from channel.endpoints.receiver.extrapolator import EXTRAPOLATOR
from channel.endpoints.receiver.jitter import FIRST_JITTER, JITTER
from channel.endpoints.rules import Repair, Schedule
from channel.fec.coder import Covers
from channel.fec.elimination import Decoder
from channel.network.rules import NEVER

_COUNTERS = (
    "round_trip_ns",
    # It knows of all the packets and all the pictures below these numbers.
    "packets_known",
    "pictures_known",
    "missing_count",
    "nack_timer_ns",
    # It has judged so many pictures to be whole or not, for key requests or picture reports.
    "pictures_judged",
    # The newest incomplete picture of the base layer, or -1 once a later one is decodable.
    "incomplete_picture",
    "key_timer_ns",
    # When the last packet came, and the last one of a key picture.
    "last_packet_ns",
    "last_key_packet_ns",
    # The next report: its arrivals so far, the sequence numbers that it covers, and its time.
    "unreported_count",
    "report_first",
    "report_end",
    "report_timer_ns",
    # That timer ticks so long after each multiple of its interval.
    "report_phase_ns",
    # Play-out counts in display order: the last picture shown, the next decodable one or -1, and
    # the last decodable one. `newest_shown` is the highest number of a picture that was shown.
    "last_shown_index",
    "next_index",
    "last_decodable_index",
    "newest_shown",
    # How long the jitter buffer holds a picture after its expected arrival.
    "hold_ns",
    # These are totals. Parity packets do not count.
    "pictures_whole",
    "packets_in_time",
    "packets_late",
    "key_requests",
)
_STATE = np.dtype(
    [*((name, np.int64) for name in _COUNTERS), ("extrapolator", EXTRAPOLATOR), ("jitter", JITTER)]
)

RECEIVED_PACKET = np.dtype(
    [
        # When it arrived or was restored, if it `is_received`.
        ("received_ns", np.int64),
        # When it was last asked for, and how often it has been.
        ("asked_ns", np.int64),
        ("requests", np.int32),
        ("is_received", np.bool_),
        ("is_restored", np.bool_),
        # Whether it is video, and came before play-out or a report had given it up.
        ("is_in_time", np.bool_),
    ],
    align=True,
)
# A picture is decodable once it and its references are whole. It is due when play-out means to show
# it. These times are `NEVER` until they have come.
_PICTURE_TIMES = ("whole_ns", "decodable_ns", "due_ns", "shown_ns")
RECEIVED_PICTURE = np.dtype(
    [(name, np.int64) for name in ("packets", "was_asked_for", "was_incomplete", *_PICTURE_TIMES)]
)
ARRIVAL_TIME = np.dtype([("sequence", np.int64), ("arrival_ns", np.int64)])


class Receiver(NamedTuple):
    """The receiving end."""

    repair: Repair
    schedule: Schedule
    state: Records
    packets: Records
    pictures: Records
    # The packets that it is asking for, in ascending order.
    missing: Integers
    # The `ARRIVAL_TIME` records for its next report.
    unreported: Records
    covers: Covers
    decoder: Decoder


def new_receiver(
    repair: Repair,
    schedule: Schedule,
    round_trip_ns: int,
    delay_ns: int,
    room: int,
    covers: Covers,
    decoder: Decoder,
) -> Receiver:
    """Returns a receiver with room for so many packets. The first can come after `delay_ns`."""
    keys = repair.key_requests
    state = record_of(
        _STATE,
        round_trip_ns=round_trip_ns,
        nack_timer_ns=NEVER,
        incomplete_picture=-1,
        key_timer_ns=NEVER if keys.timeout_ns == NEVER else delay_ns + keys.interval_ns,
        last_packet_ns=-NEVER,
        last_key_packet_ns=-NEVER,
        report_timer_ns=NEVER,
        last_shown_index=-1,
        next_index=-1,
        newest_shown=-1,
    )
    if schedule.is_adaptive:
        state["jitter"] = FIRST_JITTER
    pictures = np.zeros(len(schedule.pictures), RECEIVED_PICTURE)
    for name in _PICTURE_TIMES:
        pictures[name] = NEVER
    packets = np.zeros(room, RECEIVED_PACKET)
    lists = np.empty(room, np.int64), np.empty(room, ARRIVAL_TIME)
    return Receiver(repair, schedule, state, packets, pictures, *lists, covers, decoder)
