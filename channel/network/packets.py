"""Lays coded pictures out as the packets of a call."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from channel.arrays import Flags, Integers, Records, SegmentBits
from channel.network.rules import NEVER
from channel.network.state import PACKET, PICTURE
from channel.span import SentPackets, Span
from channel.transport import Transport

# No codec has more reference pictures.
MAX_REFERENCES = 16

# A piece is a segment, or a fragment of one, in a packet. Its segment is counted from its picture's
# first, and its packet from the first that its picture releases.
_PIECE = np.dtype([(name, np.int32) for name in ("picture", "segment", "packet")])


class Outline(NamedTuple):
    """What the network must know of a coded picture. A skipped picture has no segments."""

    segment_bits: SegmentBits
    # The numbers of the pictures that it predicts from, in the call's order of sending.
    references: Sequence[int] = ()
    is_key: bool = False
    is_base_layer: bool = True


@dataclass(frozen=True, eq=False)
class Layout:
    """Consecutive pictures of a call and their packets, as they stand before anything is sent.

    If FEC ends with each picture, layouts can be cut and joined between any two pictures.
    """

    # The call's number of the first picture.
    start: int
    pictures: Records
    references: np.ndarray
    packets: Records
    pieces: Records

    @classmethod
    def joined(cls, parts: Sequence["Layout"]) -> "Layout":
        """Returns the layout of parts that follow one another."""
        return cls(
            parts[0].start,
            _concatenated([part.pictures for part in parts]),
            np.concatenate([part.references for part in parts]),
            _concatenated([part.packets for part in parts]),
            _concatenated([part.pieces for part in parts]),
        )

    @property
    def stop(self) -> int:
        return self.start + len(self.pictures)

    @cached_property
    def _first_packets(self) -> Integers:
        """For each picture and for the end, how many packets have been released before it."""
        return np.append(0, np.cumsum(self.pictures["releases"]))

    def between(self, start: int, stop: int) -> "Layout":
        """Returns the layout of the call's pictures from `start` to before `stop`."""
        pictures = slice(start - self.start, stop - self.start)
        packets = slice(self._first_packets[pictures.start], self._first_packets[pictures.stop])
        pieces = slice(*self._piece_pictures.searchsorted((start, stop)))
        parts = self.pictures[pictures], self.references[pictures], self.packets[packets]
        return Layout(start, *parts, self.pieces[pieces])

    def arrived(self, is_lacking: Flags) -> Flags:
        """Returns whether each segment is whole, given which of the packets the receiver lacks."""
        packets, segments = self._piece_places
        arrived = np.ones(self.pictures["segments"].sum(), np.bool_)
        arrived[segments[is_lacking[packets]]] = False
        return arrived

    @cached_property
    def _piece_pictures(self) -> Integers:
        return np.asarray(self.pieces["picture"], np.int64)

    @cached_property
    def _piece_places(self) -> tuple[Integers, Integers]:
        """Each piece's packet and segment, both counted from the start of the layout."""
        pictures = self._piece_pictures - self.start
        first_segments = np.append(0, np.cumsum(self.pictures["segments"]))
        packets = self._first_packets[pictures] + self.pieces["packet"]
        return packets, first_segments[pictures] + self.pieces["segment"]


def lay_out(transport: Transport, pictures: Sequence[Outline], start: int = 0) -> Layout:
    """Packetises the call's pictures from number `start` on, as a `Transmission` would."""
    protected = min(max(transport.protect_first - start, 0), len(pictures))
    return Layout.joined(
        [
            _layout_of(transport, pictures[first:end], start + first, first < protected)
            for first, end in pairwise(sorted({0, protected, len(pictures)}))
        ]
    )


def _layout_of(
    transport: Transport, outlines: Sequence[Outline], start: int, is_protected: bool
) -> Layout:
    """Lays out pictures that are all protected, or else none."""
    pictures = np.zeros(len(outlines), PICTURE)
    pictures["decodable_ns"] = NEVER
    pictures["segments"] = [len(each.segment_bits) for each in outlines]
    pictures["is_key"] = [each.is_key for each in outlines]
    pictures["is_base_layer"] = [each.is_base_layer for each in outlines]
    references = np.full((len(outlines), MAX_REFERENCES), -1, np.int32)
    for row, outline in zip(references, outlines, strict=True):
        row[: len(outline.references)] = outline.references
    if not pictures["segments"].any():
        return Layout(start, pictures, references, np.zeros(0, PACKET), np.zeros(0, _PIECE))

    sent = _sent_packets(transport, [each.segment_bits for each in outlines])
    packets = _packets(sent)
    own_pictures = packets["picture"]
    # A packet waits for every picture that a packet before it needs.
    releasing = np.maximum.accumulate(own_pictures)
    pictures["releases"] = np.bincount(releasing, minlength=len(outlines))
    pictures["lacking"] = np.bincount(own_pictures[sent.is_video], minlength=len(outlines))
    packets["picture"] += start
    packets["is_protected"] = is_protected

    pieces = np.zeros(len(sent.piece_pictures), _PIECE)
    pieces["picture"] = start + sent.piece_pictures
    for field, places, count in (
        ("segment", sent.piece_segments, pictures["segments"]),
        ("packet", sent.piece_places, pictures["releases"]),
    ):
        pieces[field] = places - (np.cumsum(count) - count)[sent.piece_pictures]
    return Layout(start, pictures, references, packets, pieces)


def _sent_packets(transport: Transport, pictures: Sequence[SegmentBits]) -> SentPackets:
    """Returns the packets of these pictures, counted as though they were one span."""
    if not transport.flush:
        return Span(transport, pictures).sent_packets
    numbers = [number for number, picture in enumerate(pictures) if picture]
    spans = [Span(transport, [pictures[number]]) for number in numbers]
    parts = [span.sent_packets for span in spans]
    joined = SentPackets._make(map(np.concatenate, zip(*parts, strict=True)))
    places = [span.places for span in spans]
    pieces = [len(part.piece_places) for part in parts]

    def before(counts: Sequence[int]) -> Integers:
        return np.cumsum([0, *counts[:-1]])

    return joined._replace(
        groups=joined.groups + before([part.groups.max() + 1 for part in parts]).repeat(places),
        piece_places=joined.piece_places + before(places).repeat(pieces),
        piece_segments=joined.piece_segments + before([s.segments for s in spans]).repeat(pieces),
        piece_pictures=np.repeat(numbers, pieces),
    )


def _packets(sent: SentPackets) -> Records:
    """Returns the records of these packets. Their pictures count from the first that is sent."""
    packets = np.zeros(len(sent.groups), PACKET)
    packets["received_ns"] = NEVER
    packets["resent_ns"] = -NEVER
    packets["wire_bytes"] = sent.wire_bytes
    packets["is_video"] = sent.is_video

    last_pictures = np.zeros(sent.groups.max() + 1, np.int64)
    np.maximum.at(last_pictures, sent.groups[sent.piece_places], sent.piece_pictures)
    packets["picture"] = last_pictures[sent.groups]
    packets["picture"][sent.piece_places] = sent.piece_pictures

    members = np.argsort(sent.groups, kind="stable")
    sizes = np.bincount(sent.groups)
    ends = np.cumsum(sizes)
    leaders = members[ends - sizes]
    following = np.append(members[1:], 0)
    following[ends - 1] = leaders
    packets["to_next_member"][members] = following - members
    packets["to_leader"] = leaders[sent.groups] - np.arange(len(packets))
    packets["shortfall"][leaders] = np.bincount(sent.groups[sent.is_video])
    return packets


def as_bytes(records: Records) -> np.ndarray:
    """Returns records as rows of bytes, which NumPy copies many times faster than their fields."""
    rows: np.ndarray = records.view(np.uint8).reshape(-1, records.itemsize)
    return rows


def _concatenated(parts: Sequence[Records]) -> Records:
    return np.concatenate([as_bytes(part) for part in parts]).view(parts[0].dtype).reshape(-1)
