"""A whole stream's packets, and which segments a pattern of lost packets leaves."""

from collections.abc import Sequence

import numpy as np

from channel.models.base import Flags
from channel.transport import Transport


class Transmission:
    """Packets of the protected pictures cost rate, but never meet the channel."""

    def __init__(self, transport: Transport, segment_bytes: Sequence[Sequence[int]]) -> None:
        self.wire_bytes = 0
        self.exposed_bytes = 0
        self.exposed_packets = 0
        self._segments = 0
        carriers: list[int] = []
        carried: list[int] = []
        for number, picture in enumerate(segment_bytes):
            for packet in transport.packetise(picture):
                self.wire_bytes += packet.wire_bytes
                if number >= transport.protect_first:
                    carriers += [self.exposed_packets] * len(packet.segments)
                    carried += [self._segments + segment for segment in packet.segments]
                    self.exposed_bytes += packet.wire_bytes
                    self.exposed_packets += 1
            self._segments += len(picture)
        # Packet `_carriers[i]` holds all or part of segment `_carried[i]`.
        self._carriers = np.array(carriers, np.intp)
        self._carried = np.array(carried, np.intp)

    def arrived(self, lost: Flags) -> Flags:
        """From lost exposed packets to whole segments, each with a row a trial."""
        arrived = np.ones((len(lost), self._segments), np.bool_)
        trials, pieces = np.nonzero(lost[:, self._carriers])
        arrived[trials, self._carried[pieces]] = False
        return arrived
