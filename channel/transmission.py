"""A whole stream's packets, and which segments a pattern of lost packets leaves."""

from collections.abc import Sequence

import numpy as np

from channel.models.base import Flags
from channel.transport import Transport


class Transmission:
    """Packets of the protected pictures cost rate, but never meet the channel.

    If the transport loses macroblocks, each of a picture's `macroblocks` stands for both a packet
    and a segment, though the rate is still that of the real packets.
    """

    def __init__(
        self, transport: Transport, segment_bytes: Sequence[Sequence[int]], macroblocks: int = 0
    ) -> None:
        self.wire_bytes = 0
        self.exposed_bytes = 0
        self.exposed_packets = 0
        self._segments = 0
        carriers: list[int] = []
        carried: list[int] = []
        for number, picture in enumerate(segment_bytes):
            packets, segments = transport.packetise(picture), len(picture)
            wire_bytes, loads = sum(p.wire_bytes for p in packets), [p.segments for p in packets]
            if transport.loses_macroblocks and picture:
                segments, loads = macroblocks, [(each,) for each in range(macroblocks)]
            self.wire_bytes += wire_bytes
            if number >= transport.protect_first:
                self.exposed_bytes += wire_bytes
                for load in loads:
                    carriers += [self.exposed_packets] * len(load)
                    carried += [self._segments + segment for segment in load]
                    self.exposed_packets += 1
            self._segments += segments
        # Packet `_carriers[i]` holds all or part of segment `_carried[i]`.
        self._carriers = np.array(carriers, np.intp)
        self._carried = np.array(carried, np.intp)

    def arrived(self, lost: Flags) -> Flags:
        """From lost exposed packets to whole segments, each with a row a trial."""
        arrived = np.ones((len(lost), self._segments), np.bool_)
        trials, pieces = np.nonzero(lost[:, self._carriers])
        arrived[trials, self._carried[pieces]] = False
        return arrived
