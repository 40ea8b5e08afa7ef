"""Describes a user's own transport stream as the datagrams that a link is given."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from channel.arrays import Integers, Records
from channel.transport_stream.muxing import Datagram

DATAGRAM = np.dtype(
    [
        # When its last TS packet is due by the stream's clock (the PCR), from the stream's start.
        ("sent_ns", np.int64),
        # The bytes of its TS packets, and of those among them that are null packets.
        ("payload_bytes", np.int32),
        ("null_bytes", np.int32),
        # The segments of video that it carries, whole or in part, counted over the whole stream.
        # If it has none, the two are equal, and name the first segment that is not yet complete.
        ("first_segment", np.int32),
        ("end_segment", np.int32),
    ]
)


class Carriers(NamedTuple):
    """For each picture, the numbers of the first and the last datagram with any of its video."""

    first: Integers
    last: Integers
    # How many datagrams have any.
    counts: Integers


class Multiplex:
    """All that a transport stream holds: video, audio, tables, other programmes and padding.

    Each datagram goes with a picture: the first that it carries, or else the last that came before.
    """

    def __init__(self, datagrams: Records, segment_counts: Sequence[int]) -> None:
        """`segment_counts` says how many segments each picture has."""
        self.datagrams = datagrams
        self.first_segments = np.cumsum([0, *segment_counts])
        ends = datagrams["end_segment"]
        has_video = ends > datagrams["first_segment"]
        newest = self._picture_of(np.maximum.accumulate(np.where(has_video, ends - 1, 0)))
        # The picture of each datagram, and how many it carries from that one on.
        self.pictures = np.where(has_video, self._picture_of(datagrams["first_segment"]), newest)
        self.picture_counts = (newest + 1 - self.pictures) * has_video

    def _picture_of(self, segments: Integers) -> Integers:
        return self.first_segments.searchsorted(segments, "right") - 1

    @property
    def carriers(self) -> Carriers:
        numbers = np.flatnonzero(self.picture_counts)
        pictures = np.arange(len(self.first_segments) - 1)
        starts = (self.pictures + self.picture_counts)[numbers].searchsorted(pictures, "right")
        ends = self.pictures[numbers].searchsorted(pictures, "right")
        return Carriers(numbers[starts], numbers[ends - 1], ends - starts)

    @property
    def ready_ns(self) -> Integers:
        """When the first of each picture's own datagrams, or of those that carry it, is sent."""
        times: Integers = self.datagrams["sent_ns"][np.append(0, self.carriers.first[1:])]
        return times

    @property
    def duration_ns(self) -> int:
        return int(self.datagrams["sent_ns"][-1])

    @property
    def bits(self) -> int:
        return 8 * int(self.datagrams["payload_bytes"].sum())

    @property
    def null_bits(self) -> int:
        return 8 * int(self.datagrams["null_bytes"].sum())

    def datagrams_of(self, picture: int) -> Iterator[Datagram]:
        """Yields the datagrams that go with a picture. Their segments count from its first.

        A datagram is never decoded with wrong bits, so its bytes of video are left uncounted.
        """
        first, end = self.pictures.searchsorted((picture, picture + 1))
        base = int(self.first_segments[picture])
        for _, payload_bytes, _, start, stop in self.datagrams[first:end].tolist():
            yield range(start - base, stop - base), payload_bytes, 0


def repeated(datagrams: Records, segments: int, period_ns: float) -> Records:
    """Repeats datagrams until so many segments are sent, with each repeat taking `period_ns`.

    That is the time of its pictures. At any other pace the stream would drift away from them.
    """
    duration_ns, period = datagrams[["sent_ns", "end_segment"]][-1].tolist()
    repeats = np.arange(-(-segments // period))[:, np.newaxis]
    datagrams = np.tile(datagrams, (len(repeats), 1))
    datagrams["sent_ns"] = (datagrams["sent_ns"] / duration_ns + repeats) * period_ns
    datagrams["first_segment"] += repeats * period
    datagrams["end_segment"] += repeats * period
    datagrams = datagrams.ravel()
    # The datagrams without video that follow the last segment belong to its picture's time.
    is_later = (datagrams["first_segment"] >= segments) & (datagrams["end_segment"] > segments)
    datagrams = datagrams[~np.logical_or.accumulate(is_later)]
    for name in ("first_segment", "end_segment"):
        datagrams[name] = np.minimum(datagrams[name], segments)
    return datagrams
