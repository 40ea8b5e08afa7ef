"""Holds the parameters of a call: of its path, of its repair, and of its play-out."""

from typing import NamedTuple

import numpy as np

from channel.arrays import Records

NS_PER_MS = 1_000_000
NS_PER_SECOND = 1_000_000_000
# This is later than any event, and still leaves room to add to it.
NEVER = 1 << 61
UNLIMITED = 1 << 40


class PathRules(NamedTuple):
    """The pacer, the queue and the delay of one network path."""

    # One way, and the same back.
    delay_ns: int = 0
    # The standard deviation of the delay forwards, and whether packets may overtake.
    jitter_ns: int = 0
    reorders: bool = False
    # With 0, every packet is sent as soon as it is made.
    pacer_ns_per_byte: float = 0.0
    # The queue's limits. A packet counts until its last byte has left.
    queue_bytes: int = UNLIMITED
    queue_packets: int = UNLIMITED
    # The probability that a message on the way back is lost.
    return_loss: float = 0.0


class Retransmission(NamedTuple):
    """When the receiver asks for a missing packet (a NACK), and when the sender resends it.

    The receiver first asks when a later packet arrives. The sender resends a packet at most once a
    round trip.
    """

    # How often the receiver asks for one packet. With 0, there is no retransmission.
    max_requests: int = 0
    # The period of the timer that repeats requests: so long, or this share of the round trip.
    interval_ns: int = 20 * NS_PER_MS
    interval_round_trips: float = 0.0
    # Whether the timer passes over a request that is less than a round trip old.
    awaits_answer: bool = True
    # Whether the receiver stops asking a round trip before a packet's deadline, and not at it.
    only_in_time: bool = False
    # With more packets missing, the receiver gives them all up and asks for a key picture.
    max_missing: int = UNLIMITED
    # The sender keeps a packet for so long, or for three round trips if that is longer.
    history_ns: int = NEVER
    # The bytes that a packet gains when it is resent.
    extra_bytes: int = 0


class KeyRequests(NamedTuple):
    """When the receiver asks for a key picture (a PLI), and when the sender makes one."""

    # Whether it asks as soon as a picture of the base layer is known to be incomplete. The sender
    # then ignores a request about a picture from before its last key picture.
    on_loss: bool = False
    # It asks when nothing has become decodable for so long.
    timeout_ns: int = NEVER
    # It asks again at this interval, until a picture is decodable.
    interval_ns: int = 200 * NS_PER_MS
    # The sender honours one request in so long.
    gap_ns: int = 0


class Repair(NamedTuple):
    """All that the receiver sends back."""

    retransmission: Retransmission = Retransmission()
    key_requests: KeyRequests = KeyRequests()
    # Whether it reports on every picture. What arrives of a picture after its report is not used.
    reports: bool = False


# The times of a picture: when it can be sent, the earliest at which it can be shown, and the latest
# at which its packets are of use. A receiver that waits has no such deadline, and `NEVER` for it.
PICTURE_TIMES = np.dtype([(name, np.int64) for name in ("ready_ns", "earliest_ns", "due_ns")])


class Schedule(NamedTuple):
    """The times of a call."""

    # The `PICTURE_TIMES` of each picture, in the order sent.
    pictures: Records
    # The time at which one more picture would be captured. A real stream goes on, and so a packet
    # sent then tells the receiver of any losses at the very end.
    last_ns: int
    # The receiver asks for nothing after this.
    end_ns: int
