"""Turns coded pictures into the packets of a call. Only their headers and sizes are needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from struct import Struct
from typing import NamedTuple, Protocol

import numpy as np

from channel.arrays import Integers, Records, SegmentBits, concatenated
from channel.transport import Transport

# No codec has more reference pictures.
MAX_REFERENCES = 16
_NO_REFERENCES = (-1,) * MAX_REFERENCES
NO_SYMBOL = -1

PICTURE = np.dtype(
    [
        # How many packets carry it.
        ("video_packets", np.int32),
        ("segments", np.int32),
        ("video_bytes", np.int32),
        # The sender fills in these: the numbers that follow its own packets, and their parity.
        ("packets_end", np.int32),
        ("parity_end", np.int32),
        ("is_key", np.bool_),
        ("temporal_layer", np.uint8),
        # The numbers of the pictures that it predicts from. -1 ends the list.
        ("references", np.int32, (MAX_REFERENCES,)),
    ],
    align=True,
)

# A packet's number is its index in the order in which packets are first sent, parity included.
PACKET = np.dtype(
    [
        # It is ready so long after its picture is, and its deadline is as much later.
        ("after_ns", np.int64),
        # For a parity packet, this is the picture of the packet before it.
        ("picture", np.int32),
        # It carries video of so many pictures, from that one on. Parity carries none.
        ("pictures", np.int32),
        ("wire_bytes", np.int32),
        # The range of segments that it carries, whole or in part, counted from its picture's first.
        ("first_segment", np.int32),
        ("segments", np.int32),
        ("segment_step", np.int32),
        # The sender fills in its number among the packet code's sources, or among its parity.
        ("symbol", np.int32),
        ("is_parity", np.bool_),
        # Whether the queue and the channel spare it (`transport.protect_first`).
        ("is_lossless", np.bool_),
    ],
    align=True,
)

# These write the same two records, several times as fast as NumPy makes them from tuples.
_pack_picture = Struct(f"3i8x?B{MAX_REFERENCES}i").pack
_pack_packet = Struct("8x6i5x?0q").pack


class Headers(NamedTuple):
    """The `PICTURE` and `PACKET` records of a call. The sender writes them, and both ends read.

    So a receiver that finds a packet missing also knows its picture, and whether it is parity.
    """

    pictures: Records
    packets: Records


class Picture(Protocol):
    """What the network must know of a coded picture. A skipped picture has no segments."""

    @property
    def segment_bits(self) -> SegmentBits: ...
    @property
    def references(self) -> Sequence[int]: ...
    @property
    def is_key(self) -> bool: ...
    @property
    def temporal_layer(self) -> int: ...


@dataclass(eq=False)
class Packets:
    """The packets of consecutive pictures, of which the first has the number `start`.

    They have no parity yet, so they can be cut and joined between any two pictures.
    """

    start: int
    headers: Headers
    segment_bits: Sequence[SegmentBits]

    @classmethod
    def joined(cls, parts: Sequence["Packets"]) -> "Packets":
        headers = Headers(*map(concatenated, zip(*(part.headers for part in parts), strict=True)))
        return cls(parts[0].start, headers, [bits for part in parts for bits in part.segment_bits])

    def __len__(self) -> int:
        return len(self.headers.packets)

    @property
    def stop(self) -> int:
        return self.start + len(self.segment_bits)

    def between(self, start: int, stop: int) -> "Packets":
        """Returns those of the pictures from `start` to before `stop`."""
        pictures = slice(start - self.start, stop - self.start)
        packets = slice(self._first_packets[pictures.start], self._first_packets[pictures.stop])
        headers = Headers(self.headers.pictures[pictures], self.headers.packets[packets])
        return Packets(start, headers, self.segment_bits[pictures])

    @cached_property
    def _first_packets(self) -> Integers:
        numbers = np.arange(self.start, self.stop + 1)
        firsts: Integers = self.headers.packets["picture"].searchsorted(numbers)
        return firsts


def packetise(transport: Transport, pictures: Sequence[Picture], start: int = 0) -> Packets:
    """Returns the packets of a call's pictures from number `start` on."""
    picture_rows = bytearray()
    packet_rows = bytearray()
    for number, picture in enumerate(pictures, start):
        is_lossless = number < transport.protect_first
        segment_bytes = [sum(bits) // 8 for bits in picture.segment_bits]
        own = transport.packetise(segment_bytes, number)
        carriers = 0
        for segments, wire_bytes, _ in own:
            step = segments[1] - segments[0] if len(segments) > 1 else 1
            first, has_video = (segments[0], 1) if segments else (0, 0)
            carriers += has_video
            row = number, has_video, wire_bytes, first, len(segments), step, is_lossless
            packet_rows += _pack_packet(*row)
        references = (*picture.references, *_NO_REFERENCES[len(picture.references) :])
        kind = picture.is_key, picture.temporal_layer
        counts = carriers, len(segment_bytes), sum(segment_bytes)
        picture_rows += _pack_picture(*counts, *kind, *references)
    headers = Headers(np.frombuffer(picture_rows, PICTURE), np.frombuffer(packet_rows, PACKET))
    if multiplex := transport.multiplex:
        # All its pictures are given here at once, as no encoder could change them.
        sent_ns = multiplex.datagrams["sent_ns"]
        headers.packets["after_ns"] = sent_ns - multiplex.ready_ns[multiplex.pictures]
        headers.packets["pictures"] = multiplex.picture_counts
        headers.pictures["video_packets"] = multiplex.carriers.counts
    return Packets(start, headers, [picture.segment_bits for picture in pictures])
