"""Describes a user's own transport stream as the datagrams that a link is given."""

from dataclasses import dataclass, replace

import numpy as np

from channel.arrays import Records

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


@dataclass(frozen=True, eq=False)
class Multiplex:
    """All that a transport stream holds: video, audio, tables, other programmes and padding."""

    datagrams: Records

    @property
    def duration_ns(self) -> int:
        return int(self.datagrams["sent_ns"][-1])

    @property
    def segments(self) -> int:
        return int(self.datagrams["end_segment"][-1])

    @property
    def bitrate(self) -> float:
        """The mean rate of its TS packets, in bits a second."""
        return 8e9 * int(self.datagrams["payload_bytes"].sum()) / self.duration_ns

    def repeated(self, segments: int, period_ns: float) -> "Multiplex":
        """Returns it repeated until so many segments are sent, with each repeat taking `period_ns`.

        That is the time of its pictures. At any other pace it would drift away from them.
        """
        repeats = np.arange(-(-segments // self.segments))[:, np.newaxis]
        datagrams = np.tile(self.datagrams, (len(repeats), 1))
        datagrams["sent_ns"] = (datagrams["sent_ns"] / self.duration_ns + repeats) * period_ns
        datagrams["first_segment"] += repeats * self.segments
        datagrams["end_segment"] += repeats * self.segments
        datagrams = datagrams.ravel()
        # The datagrams without video that follow the last segment belong to its picture's time.
        is_later = (datagrams["first_segment"] >= segments) & (datagrams["end_segment"] > segments)
        datagrams = datagrams[~np.logical_or.accumulate(is_later)]
        for name in ("first_segment", "end_segment"):
            datagrams[name] = np.minimum(datagrams[name], segments)
        return replace(self, datagrams=datagrams)
