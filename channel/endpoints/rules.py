"""Holds the parameters of a call's two ends: of their repair, their pacing and their times."""

import math
from typing import NamedTuple

import numpy as np

from channel.arrays import Integers, Records
from channel.network.rules import NEVER, NS_PER_MS, UNLIMITED


class Retransmission(NamedTuple):
    """When the receiver asks for a missing packet (a NACK), and when the sender resends it.

    The receiver finds a packet missing when a later one arrives. The sender resends a packet at
    most once a round trip.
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
    # The sender keeps a packet for at least so long, or for three round trips if that is longer.
    history_ns: int = NEVER
    # It takes its last copy to be on its way for a round trip, and for so much more.
    margin_ns: int = 0
    # The bytes that a packet gains when it is resent.
    extra_bytes: int = 0
    # Whether the receiver first asks as soon as it sees the gap, and not at the timer's next tick.
    asks_at_once: bool = True


class KeyRequests(NamedTuple):
    """When the receiver asks for a key picture (a PLI), and when the sender makes one."""

    # Whether it asks as soon as a picture of the base layer is known to be incomplete. The sender
    # then ignores a request about a picture from before its last key picture.
    on_loss: bool = False
    # It asks each time that nothing has been shown for so long, unless a key picture is arriving.
    timeout_ns: int = NEVER
    # It asks at this interval until the first picture is shown, or until a loss is mended.
    interval_ns: int = 200 * NS_PER_MS
    # The sender honours one request in so long.
    gap_ns: int = 0


class Repair(NamedTuple):
    """All that the receiver sends back."""

    retransmission: Retransmission = Retransmission()
    key_requests: KeyRequests = KeyRequests()
    # Whether it says of each picture if it is whole.
    reports_pictures: bool = False
    # How often it reports the packets' arrival times, from which both ends measure the round trip.
    report_interval_ns: int = NEVER
    # Whether a picture report also says what is lacking, for a sender that copies the receiver's
    # decoder. What comes of that picture later is then not used.
    reports_are_final: bool = False

    @property
    def asks_for_key_pictures(self) -> bool:
        return self.key_requests != KeyRequests()


class Parity(NamedTuple):
    """How the sender uses its packet code."""

    # The code is closed with each picture, or so long after its first open packet.
    flushes: bool = False
    timeout_ns: int = NEVER
    only_base_layer: bool = False
    # It is closed with the last of these pictures, so that no parity mixes lossless packets with
    # others.
    lossless_pictures: int = 0
    # The time that retransmissions have to mend a loss, by which an adaptive code saves parity.
    resending_ns: int = 0


class Pacing(NamedTuple):
    """How the sender spreads its packets over time."""

    # The rate in bits a second. Under congestion control it is `factor` times the estimate instead.
    bitrate: float = math.inf
    # It may run so far ahead of that rate, and then waits until it is level again.
    burst_ns: int = 0
    # It goes faster where the mean packet would otherwise wait for longer than this.
    longest_wait_ns: int = NEVER
    # The encoder has left room for retransmissions of so many bytes for each new one. The pacer
    # makes room for any more, as a real encoder would.
    room_for_resending: float = math.inf
    factor: float = 1.0
    # However much it has sent, it owes no more than so long.
    longest_debt_ns: int = NEVER


PICTURE_TIMES = np.dtype(
    [
        ("captured_ns", np.int64),
        # When it can be sent. A B picture has to wait for the later picture that it predicts from.
        ("ready_ns", np.int64),
        # When the earliest picture that needs it was captured. Its deadline counts from there.
        ("needed_ns", np.int64),
        # Its index in display order.
        ("display_index", np.int64),
    ]
)


class Schedule(NamedTuple):
    """The times of a call."""

    # The `PICTURE_TIMES` of each picture, in the order sent.
    pictures: Records
    # The numbers of those pictures, in display order.
    display_order: Integers
    period_ns: int
    duration_ns: int
    # The receiver asks for nothing after this, and shows nothing.
    end_ns: int
    # The time from capture to display.
    playout_delay_ns: int
    # Whether a late picture is shown late. Otherwise what is missing at its time is given up.
    waits: bool
    # Whether the receiver is told at once which packets each picture has, as the publications
    # assume. Otherwise it can tell that a packet is missing only when a later one arrives.
    is_told_of_packets: bool = False
    # Whether the jitter buffer chooses when to show each picture, in place of the play-out delay.
    is_adaptive: bool = False
    # The longest that a picture is ready after its capture, for which that buffer leaves room.
    reordering_ns: int = 0
    # The stream's next packet would follow so long after `duration_ns`, if it went on.
    overrun_ns: int = 0
