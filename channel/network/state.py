"""Defines the records that hold a call's state, so that the loop can stop and go on at any event.

A packet's number is its place in the order in which packets are first sent, parity included.
"""

from typing import NamedTuple

import numpy as np

from channel.arrays import Flags, Integers, Records
from channel.network.capacity import Capacity
from channel.network.rules import PathRules, Repair, Schedule

NO_PACKET = -1

PACKET = np.dtype(
    [
        # When it was first sent, and last resent.
        ("sent_ns", np.int64),
        ("resent_ns", np.int64),
        # When the receiver last asked for it, and when it first had it.
        ("asked_ns", np.int64),
        ("received_ns", np.int64),
        ("requests", np.int32),
        ("wire_bytes", np.int32),
        # For a parity packet, this is the last picture that it protects.
        ("picture", np.int32),
        # The distances to the first packet of its parity group, and to the next round the group.
        ("to_leader", np.int32),
        ("to_next_member", np.int32),
        # In a group's first packet: how many more must arrive before the rest can be restored.
        ("shortfall", np.int32),
        # The packets that wait to be resent form a linked list.
        ("next_to_resend", np.int32),
        ("waits_for_resending", np.bool_),
        ("is_video", np.bool_),
        # Whether it passes by the pacer, the queue and the channel.
        ("is_protected", np.bool_),
        # Whether the receiver had it by its deadline, and whether FEC restored it.
        ("is_in_time", np.bool_),
        ("is_restored", np.bool_),
    ],
    align=True,
)

PICTURE = np.dtype(
    [
        # When it was whole and so were its references, all by their deadlines.
        ("decodable_ns", np.int64),
        # How many packets can be sent once it is coded. Interleaving holds some back for later.
        ("releases", np.int32),
        # How many of its video packets the receiver lacks.
        ("lacking", np.int32),
        ("segments", np.int32),
        ("is_key", np.bool_),
        ("is_base_layer", np.bool_),
    ],
    align=True,
)

# These are the fates of a transmission.
ARRIVES, DROPPED, LOST = range(3)

# A transmission is one copy of a packet on its way.
TRANSMISSION = np.dtype(
    [
        # When it left the pacer, when it left the bottleneck, and when it arrived.
        ("sent_ns", np.int64),
        ("left_ns", np.int64),
        ("arrival_ns", np.int64),
        ("packet", np.int32),
        ("wire_bytes", np.int32),
        ("fate", np.int8),
        ("is_queued", np.bool_),
        ("is_resent", np.bool_),
    ],
    align=True,
)

# These are the kinds of request. Their subjects are a packet, the picture that was found
# incomplete, and the number of pictures that have been reported on.
NACK, KEY_REQUEST, REPORT = range(3)

REQUEST = np.dtype([("arrival_ns", np.int64), ("kind", np.int32), ("subject", np.int32)])

_SENDER = (
    # The pictures that the loop has been given, and those of them that have been captured.
    "pictures_offered",
    "pictures_captured",
    # The packets that the pacer has been given, and those of them that it has sent.
    "packets_released",
    "packets_sent",
    "pacer_free_ns",
    "first_to_resend",
    "last_to_resend",
    "last_key_picture",
    "wants_key_picture",
    "key_honoured_ns",
    "pictures_reported",
)
_PATH = (
    "transmissions",
    # How many of the channel's draws have been used.
    "channel_draws",
    # The oldest transmission that may still be in the queue, and what the queue holds.
    "queue_head",
    "queued_bytes",
    "queued_packets",
    "last_left_ns",
    "last_arrival_ns",
    "in_flight",
    # When the receiver learns that the last packets are missing, if they are.
    "end_arrival_ns",
    # The messages sent back, and the stretch of `requests` that is still on its way.
    "messages",
    "first_request",
    "end_request",
)
_RECEIVER = (
    "round_trip_ns",
    # The receiver knows of all packets below this number, and of no picture above that one.
    "packets_known",
    "newest_picture",
    "missing_count",
    "nack_timer_ns",
    # It has judged so many pictures to be whole or not, for key requests or reports.
    "pictures_closed",
    "newest_decodable",
    "newest_shown",
    # The newest incomplete picture of the base layer, or -1 once a later one is decodable.
    "broken_picture",
    "key_timer_ns",
    "key_requests",
)
COUNTERS = np.dtype(
    [
        *((name, np.int64) for name in ("now_ns", *_SENDER, *_PATH, *_RECEIVER)),
        # How many bytes the bottleneck could have passed by the time that it is next idle.
        ("served_bytes", np.float64),
    ]
)


class Draws(NamedTuple):
    """A trial's random draws. Each array is used up in order, and is empty if it is not needed."""

    # For each packet that leaves the bottleneck: whether the channel loses it, its jitter, and a
    # uniform number for the losses that a capacity trace states.
    is_lost: Flags
    jitter_ns: Integers
    chances: np.ndarray
    # For each message on the way back.
    is_return_lost: Flags


class State(NamedTuple):
    """Everything that the loop reads or writes."""

    path: PathRules
    repair: Repair
    schedule: Schedule
    capacity: Capacity
    draws: Draws
    # One record of `COUNTERS`.
    counters: Records
    pictures: Records
    # The pictures that each picture predicts from, indexed [picture, reference]. -1 ends a row.
    references: np.ndarray
    packets: Records
    transmissions: Records
    # The transmissions that are on their way, as a binary heap by their time of arrival.
    in_flight: Integers
    # The packets that the receiver is asking for, in ascending order.
    missing: Integers
    requests: Records
