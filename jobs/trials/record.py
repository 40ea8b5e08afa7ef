"""Defines the record of a call. Scoring, replays and the time line read nothing else of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channel.call.freeze_causes import NO_CAUSE, late_causes
from channel.call.record import PathRecord, Traffic
from channel.network.rules import NEVER
from codec.base.arrays import Flags, Integers
from codec.model.decoding import ReceivedStream
from jobs.trials.clock import Clock
from jobs.trials.paths import PathStream, merged
from jobs.trials.payload import Payload
from jobs.trials.sources.adaptive import Adapted
from jobs.trials.sources.base import SentBranch


class CallRecord(NamedTuple):
    """What one trial sent, what arrived, and when it was shown."""

    clock: Clock
    # The stream that was sent. This is empty if it was the point's own encoding.
    branches: Sequence[SentBranch]
    video_bits: int
    paths: Sequence[PathRecord]
    # The point's own encoding, and which of its descriptions each of those paths carried.
    payload: Payload
    path_streams: Sequence[PathStream]
    # Under congestion control, the stream that was sent, in place of an encoding or branches.
    adapted: Adapted | None = None

    @property
    def traffic(self) -> Traffic:
        """The totals over all paths."""
        if len(self.paths) == 1:
            return self.paths[0].traffic
        counts = np.array([path.traffic for path in self.paths], np.int64)
        return Traffic(*counts.reshape(-1, len(Traffic._fields)).sum(axis=0))

    @property
    def shown_ns(self) -> Integers:
        """When play-out showed each picture of a single stream whole, in display order."""
        shown_ns: Integers = self.paths[0].pictures["shown_ns"][self.clock.decoding_indices]
        return shown_ns

    @property
    def due_ns(self) -> Integers:
        """When play-out meant to show each picture, in display order. `NEVER` if it had no time."""
        clock = self.clock
        if not clock.waits:
            return clock.captured_ns + clock.playout_delay_ns
        due_ns: Integers = self.paths[0].pictures["due_ns"][clock.decoding_indices]
        # The jitter buffer takes the first picture whenever it comes, but the viewer will not.
        due_ns[0] = min(due_ns[0], clock.scored_after_ns) if due_ns[0] != NEVER else NEVER
        return due_ns

    @property
    def is_skipped(self) -> Flags:
        """Whether the encoder skipped each picture of a single stream, in display order."""
        segments = self.paths[0].headers.pictures["segments"]
        is_skipped: Flags = segments[self.clock.decoding_indices] == 0
        return is_skipped

    @property
    def late_causes(self) -> Integers:
        """Why each picture was not shown whole and on time, or `NO_CAUSE`, in display order.

        A picture that has several descriptions takes the highest of their causes.
        """
        clock = self.clock
        found = [late_causes(p, clock.least_delay_ns, clock.scored_after_ns) for p in self.paths]
        if len(self.payload.streams) <= 1:
            return found[0][clock.decoding_indices]
        causes = np.full(len(clock.captured_ns), NO_CAUSE)
        for stream, of_path in zip(self.path_streams, found, strict=True):
            np.maximum.at(causes, stream.source_pictures, of_path)
        return causes[clock.decoding_indices]

    def received(self, only_decodable: bool) -> ReceivedStream:
        """Returns the segments that were in time, or only those of the decodable pictures."""
        parts = []
        for path in self.paths:
            if only_decodable:
                is_decodable = path.pictures["decodable_ns"] != NEVER
                arrived = is_decodable.repeat(path.headers.pictures["segments"])
            else:
                arrived = path.whole_segments()
            parts.append(ReceivedStream(arrived[np.newaxis], [path.flips] if path.damaged else ()))
        return merged(self.payload, self.path_streams, parts, trials=1)
