"""Turns coded pictures into the packets of a call. Only their headers and sizes are needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from struct import Struct
from typing import NamedTuple, Protocol

import numpy as np

from channel.arrays import Integers, Records, SegmentBits, as_bytes, concatenated
from channel.transport import Transport

# No codec has more reference pictures.
MAX_REFERENCES = 16
_NO_REFERENCES = (-1,) * MAX_REFERENCES

PICTURE = np.dtype(
    [
        # How many packets the pacer is given at its capture. Interleaving holds some back.
        ("sendable_packets", np.int32),
        ("video_packets", np.int32),
        ("segments", np.int32),
        ("is_key", np.bool_),
        ("is_base_layer", np.bool_),
        # The numbers of the pictures that it predicts from. -1 ends the list.
        ("references", np.int32, (MAX_REFERENCES,)),
    ],
    align=True,
)

# A packet's number is its index in the order in which packets are first sent, parity included.
PACKET = np.dtype(
    [
        # For a parity packet, this is the last picture that it protects.
        ("picture", np.int32),
        ("wire_bytes", np.int32),
        # The range of its picture's segments that it carries, whole or in part. Parity has none.
        ("first_segment", np.int32),
        ("segments", np.int32),
        ("segment_step", np.int32),
        # Its parity group is a ring. These are the distances to its first and to its next packet.
        ("to_group_start", np.int32),
        ("to_next_in_group", np.int32),
        # Any so many of the group's packets restore the others.
        ("group_video_packets", np.int32),
        # Whether it is spared the pacer, the queue and the channel (`transport.protect_first`).
        ("is_lossless", np.bool_),
    ],
    align=True,
)

# These write the same two records, several times as fast as NumPy makes them from tuples.
_pack_picture = Struct(f"3i2?{MAX_REFERENCES}i").pack
_pack_packet = Struct("8i?0i").pack


class Headers(NamedTuple):
    """The `PICTURE` and `PACKET` records of a whole call. Both ends read them, and neither writes.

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

    If FEC ends with each picture, they can be cut and joined between any two pictures.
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
        return np.append(0, np.cumsum(self.headers.pictures["sendable_packets"]))


def packetise(transport: Transport, pictures: Sequence[Picture], start: int = 0) -> Packets:
    """Returns the packets of a call's pictures from number `start` on."""
    picture_rows = bytearray()
    packet_rows = bytearray()
    for number, picture in enumerate(pictures, start):
        is_lossless = number < transport.protect_first
        own = transport.packetise([sum(bits) // 8 for bits in picture.segment_bits])
        for segments, wire_bytes, _ in own:
            step = segments[1] - segments[0] if len(segments) > 1 else 1
            row = number, wire_bytes, segments[0], len(segments), step, 0, 0, 1, is_lossless
            packet_rows += _pack_packet(*row)
        references = (*picture.references, *_NO_REFERENCES[len(picture.references) :])
        kind = picture.is_key, picture.temporal_layer == 0
        counts = len(own), len(own), len(picture.segment_bits)
        picture_rows += _pack_picture(*counts, *kind, *references)
    headers = Headers(np.frombuffer(picture_rows, PICTURE), np.frombuffer(packet_rows, PACKET))
    if packet_rows and transport.fec.adds_packets:
        headers = _with_parity(transport, headers, start)
    return Packets(start, headers, [picture.segment_bits for picture in pictures])


def _with_parity(transport: Transport, headers: Headers, start: int) -> Headers:
    pictures, video = headers
    # FEC ends with each picture, or else only where the lossless pictures end.
    span_numbers = video["picture"] if transport.flush else video["is_lossless"]
    edges = [0, *np.flatnonzero(span_numbers[1:] != span_numbers[:-1]) + 1, len(video)]
    packets = concatenated([_coded(transport, video[first:end]) for first, end in pairwise(edges)])
    # A packet waits for every picture that a packet before it needs.
    awaited = np.maximum.accumulate(packets["picture"]) - start
    pictures["sendable_packets"] = np.bincount(awaited, minlength=len(pictures))
    return Headers(pictures, packets)


def _coded(transport: Transport, video: Records) -> Records:
    """Returns these video packets with their parity among them, in the order sent."""
    coded = transport.with_parity(video["wire_bytes"].astype(np.int64))
    groups = coded.groups
    sizes = np.bincount(groups)
    last_pictures = np.zeros(len(sizes), np.int32)
    np.maximum.at(last_pictures, groups[coded.video], video["picture"])

    packets = np.zeros(len(groups), PACKET)
    packets["picture"] = last_pictures[groups]
    packets["wire_bytes"] = coded.packet_bytes
    packets["is_lossless"] = video["is_lossless"][0]
    as_bytes(packets)[coded.video] = as_bytes(video)

    by_group = np.argsort(groups, kind="stable")
    ends = np.cumsum(sizes)
    starts = by_group[ends - sizes]
    following = np.append(by_group[1:], 0)
    following[ends - 1] = starts
    packets["to_next_in_group"][by_group] = following - by_group
    packets["to_group_start"] = starts[groups] - np.arange(len(packets))
    packets["group_video_packets"] = np.bincount(groups[coded.video])[groups]
    return packets
