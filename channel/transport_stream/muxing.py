"""Lays coded pictures out in a transport stream, as FFmpeg does when it sends one live."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from channel.transport_stream.sizes import TS_HEADER_BYTES, TS_PACKET_BYTES

# A datagram is described by the segments that it carries, whole or in part; by the bytes of its TS
# packets; and by the bytes of video in them.
Datagram = tuple[range, int, int]

_PAYLOAD_BYTES = TS_PACKET_BYTES - TS_HEADER_BYTES
_PES_HEADER_BYTES = 9
_TIME_STAMP_BYTES = 5
# This is an adaptation field that holds a clock reference.
_PCR_BYTES = 8
# The PAT and the PMT each take a packet.
_TABLE_PACKETS = 2
_TABLE_SECONDS = Fraction(1, 10)

# What one more PES packet costs, if half of its last TS packet is stuffing.
MEAN_PES_BYTES = _PES_HEADER_BYTES + TS_PACKET_BYTES // 2


class Muxer(NamedTuple):
    """Makes a transport stream of one programme, with video alone and no null packets."""

    # The tables and a clock reference come before one picture in so many.
    table_period: int = 3
    # A picture's time stamps and its access unit delimiter.
    picture_header_bytes: int = _TIME_STAMP_BYTES

    @classmethod
    def of(cls, frame_rate: Fraction, delimiter_bytes: int, has_b_pictures: bool) -> "Muxer":
        stamps = 2 if has_b_pictures else 1
        period = math.ceil(_TABLE_SECONDS * frame_rate)
        return cls(period, stamps * _TIME_STAMP_BYTES + delimiter_bytes)

    def datagrams(
        self, number: int, segment_bytes: Sequence[int], groups: Sequence[range], packets: int
    ) -> Iterator[Datagram]:
        """Yields a picture's datagrams, each of so many TS `packets` at most.

        Each group of segments is a PES packet. Its last TS packet is filled with stuffing, and its
        last datagram is sent short, so that it does not wait for the next.
        """
        for group in filter(None, groups):
            edges = [*accumulate((segment_bytes[each] for each in group), initial=0)]
            # Tables are counted as a header that fills whole packets.
            header = _PES_HEADER_BYTES
            if not group.start:
                header += self.picture_header_bytes
                if number % self.table_period == 0:
                    header += _TABLE_PACKETS * _PAYLOAD_BYTES + _PCR_BYTES
            for position in range(-header, edges[-1], packets * _PAYLOAD_BYTES):
                end = min(position + packets * _PAYLOAD_BYTES, edges[-1])
                start = max(position, 0)
                segments = group[bisect_right(edges, start) - 1 : bisect_left(edges, end)]
                count = -((position - end) // _PAYLOAD_BYTES)
                yield segments, count * TS_PACKET_BYTES, max(end - start, 0)
