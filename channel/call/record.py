"""Holds what a call over one path leaves: what was sent, what arrived, and when it was shown."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Floats, Integers, Records
from channel.endpoints.headers import Headers
from channel.endpoints.rules import Schedule
from channel.jit import network_kernel, of_fixed_types
from channel.network.capacity import Capacity
from channel.network.transmissions import CALL


class Traffic(NamedTuple):
    """The totals of a call. Only the first four count the protected pictures."""

    wire_bits: int
    # The parts of that which are parity, retransmissions, and padding or null packets. All but the
    # null packets count with their headers.
    parity_bits: int
    resent_bits: int
    padding_bits: int
    bits_sent: int
    # The video packets, each counted once, and those that were lacking when they were needed.
    packets_sent: int
    packets_lost: int
    # The copies of video packets that were lost after FEC, if no packet is resent needlessly.
    copies_lost: int
    packets_dropped: int
    packets_late: int
    packets_retransmitted: int
    keyframe_requests: int
    bit_errors: int = 0
    packets_damaged: int = 0


class PathRecord(NamedTuple):
    """All that happened on one path."""

    traffic: Traffic
    capacity: Capacity
    schedule: Schedule
    headers: Headers
    # The `TRANSMISSION` records of every flow, in the order sent.
    all_transmissions: Records
    # The receiver's `RECEIVED_PACKET` and `RECEIVED_PICTURE` records.
    packets: Records
    pictures: Records
    # For each packet that reached the decoder with wrong bits, their positions in the stream.
    damaged: Mapping[int, Integers]
    # Under congestion control, the whole target as each picture was captured. Otherwise empty.
    target_bitrates: Floats

    @property
    def transmissions(self) -> Records:
        """Those of the call's own packets, padding included."""
        return self.all_transmissions[self.all_transmissions["flow"] == CALL]

    @property
    def flips(self) -> Integers:
        """The sorted positions of all the wrong bits that reached the decoder."""
        return np.sort(np.concatenate([NO_POSITIONS, *self.damaged.values()]))

    def whole_segments(self) -> Flags:
        """Returns whether all the packets of each segment were in time, with or without errors."""
        first_segments = np.append(0, np.cumsum(self.headers.pictures["segments"]))
        is_whole = np.empty(first_segments[-1], np.bool_)
        find_whole_segments(self.headers.packets, self.packets, is_whole, first_segments)
        return is_whole


@of_fixed_types
@network_kernel
def find_whole_segments(
    packets: Records, received: Records, is_whole: Flags, first_segments: Integers
) -> None:
    """Sets `is_whole` for each segment of which every packet was in time, and else clears it.

    `first_segments` has each picture's first index in `is_whole`. If it is empty, the packets are
    those of one picture.
    """
    for index in range(len(is_whole)):
        is_whole[index] = True
    for number in range(len(packets)):
        packet = packets[number]
        first = first_segments[packet.picture] if len(first_segments) else 0
        for index in range(0 if received[number].is_in_time else packet.segments):
            is_whole[first + packet.first_segment + index * packet.segment_step] = False
