"""Lets compiled code give a call its pictures, so that the call need not return to Python."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from channel.arrays import Records
from channel.call.parts import CallParts, most_packets
from channel.jit import network_step
from channel.packets.interleaved import Interleaved
from channel.packets.segment import BySegment
from channel.transport import Transport

# This is all that is known of such a picture. Its segments are of equal size, as nearly as can be.
SIZED_PICTURE = np.dtype(
    [
        *((name, np.int32) for name in ("bytes", "segments", "temporal_layer")),
        # The number of the picture that it predicts from, or -1.
        ("reference", np.int32),
        ("is_key", np.bool_),
    ],
    align=True,
)

_most_packets = network_step(most_packets)


class CompiledSource(NamedTuple):
    """A kernel that stands in for `run_events`, and the state that it takes as a last argument.

    It runs the events, and answers `NEEDS_PICTURE` with `offer_picture`. It returns for any other
    reason that `run_events` does, and with `NEEDS_PACKET_ROOM` if the offer fails.
    """

    loop: Callable[..., tuple[int, int]]
    state: Any


class PacketRules(NamedTuple):
    """What `Transport.packetise` goes by, for compiled code. Sizes are in bytes."""

    mtu: int
    overhead: int
    fragment_overhead: int
    splits_evenly: bool
    joins_segments: bool
    # The segments that may share a packet are so far apart.
    segment_step: int
    protect_first: int

    @classmethod
    def of(cls, transport: Transport) -> "PacketRules":
        return cls(
            transport.largest_packet - transport.fec.parity_header_bytes,
            *transport.overheads,
            transport.framing.splits_evenly,
            not isinstance(transport.packets, BySegment),
            2 if isinstance(transport.packets, Interleaved) else 1,
            transport.protect_first,
        )


@network_step
def offer_picture(parts: CallParts, rules: PacketRules, picture: Records) -> bool:
    """Offers a `SIZED_PICTURE` as the call's next. Returns False if there is no room for it."""
    sender, coder = parts.sender.state[0], parts.sender.coder
    most = picture.segments + picture.bytes // (rules.mtu - rules.fragment_overhead)
    uncoded = most + coder.state[0].sources - coder.state[0].oldest
    if sender.packets_queued + _most_packets(coder.rules, uncoded) > len(parts.headers.packets):
        return False
    number = sender.pictures_captured
    header = parts.headers.pictures[number]
    header.video_packets = _packetise(rules, picture, number, parts.sender.offered)
    header.segments, header.video_bytes = picture.segments, picture.bytes
    header.packets_end = header.parity_end = 0
    header.is_key, header.temporal_layer = picture.is_key, picture.temporal_layer
    for index in range(len(header.references)):
        header.references[index] = -1 if index else picture.reference
    sender.pictures_offered, sender.packets_offered = number + 1, header.video_packets
    sender.next_offered = 0
    sender.wants_key_picture = False
    return True


@network_step
def _packetise(rules: PacketRules, picture: Records, number: int, packets: Records) -> int:
    """Writes the picture's `PACKET` records, and returns their count."""
    count, step = 0, rules.segment_step
    room = rules.mtu - rules.fragment_overhead
    for group in range(step):
        is_open = False
        for segment in range(group, picture.segments, step):
            length = (picture.bytes + segment) // picture.segments
            if is_open and packets[count - 1].wire_bytes + length <= rules.mtu:
                last = packets[count - 1]
                last.wire_bytes += length
                last.segments += 1
                last.segment_step = step
                continue
            fits = rules.overhead + length <= rules.mtu
            is_open = fits and rules.joins_segments
            fragments = 1 if fits else -(-length // room)
            for index in range(fragments):
                packet = packets[count + index]
                if fits:
                    packet.wire_bytes = rules.overhead + length
                elif rules.splits_evenly:
                    packet.wire_bytes = rules.fragment_overhead + (length + index) // fragments
                else:
                    packet.wire_bytes = rules.fragment_overhead + min(length - index * room, room)
                packet.picture, packet.first_segment = number, segment
                packet.pictures = packet.segments = packet.segment_step = 1
                packet.after_ns = packet.symbol = 0
                packet.is_parity, packet.is_lossless = False, number < rules.protect_first
            count += fragments
    return count
