"""Runs every trial that has a network or feedback: pictures go one way, and feedback the other."""

from collections.abc import Sequence
from functools import cached_property, partial

from channel.call.call import Call
from channel.call.record import PathRecord
from channel.call.route import Route
from codec.video.clip import Clip
from jobs.sweep.feedback import repair_of
from jobs.trials.clock import Clock
from jobs.trials.paths import PathStream
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.record import CallRecord
from jobs.trials.routes import paced, packets_of, route_of
from jobs.trials.sources.base import SentBranch, Source, StoredSource
from jobs.trials.sources.branches import Branches
from jobs.trials.sources.branching import BranchingSource
from jobs.trials.sources.live import LiveEncoders, LiveSource


class ClosedLoop:
    """Runs the calls of one point, over its network or else in frame periods."""

    def __init__(
        self, point: Point, payload: Payload, paths: Sequence[PathStream], clip: Clip
    ) -> None:
        self._point = point
        self._clip = clip
        self._paths = paths
        self._stream = payload.streams[0]
        self._payload = payload
        order = self._stream.bitstream.display_order or range(len(clip.pictures))
        self.clock = Clock(point.settings, clip.frame_rate, order, point.capacity_trace)
        self.routes = [self._route_of(path) for path in paths]
        self._stored = [
            packets_of(route, path.pictures) for route, path in zip(self.routes, paths, strict=True)
        ]
        self._stored_bits = sum(int(path.path_starts[-1]) for path in paths)
        repair = repair_of(point.settings.feedback)
        self.branches = None
        if point.settings.uses_branches:
            self.branches = Branches(point.recipe, clip, self._stream, self.routes[0])
        self.is_live = not self.branches and bool(
            repair.reports_pictures
            or repair.asks_for_key_pictures
            or (repair.retransmission.max_requests and point.pays_for_resending)
        )

    def _route_of(self, path: PathStream) -> Route:
        point = self._point
        schedule = self.clock.schedule(path.source_pictures)
        link = point.channel, point.capacity_trace
        return paced(route_of(point.settings, path.transport, schedule, *link), point, path)

    @property
    def packets(self) -> int:
        """How many packets the point's own encoding has, on all paths."""
        return sum(map(len, self._stored))

    @cached_property
    def live_encoders(self) -> LiveEncoders:
        return LiveEncoders(self._point, self._stream, self._clip, self._stored[0])

    def run(self, trial: int) -> CallRecord:
        """Runs one trial's call on each path."""
        records = []
        branches: Sequence[SentBranch] = ()
        for path, route, stored in zip(self._paths, self.routes, self._stored, strict=True):
            source: Source = StoredSource(stored)
            if self.is_live:
                source = LiveSource(self.live_encoders, route)
            elif self.branches:
                source = BranchingSource(self.branches)
            random = partial(self._point.random, trial, *path.substream)
            records.append(_run(Call(route, random, len(stored)), source))
            branches = source.end()
        video_bits = sum(each.bits for each in branches) or self._stored_bits
        return CallRecord(self.clock, branches, video_bits, records, self._payload, self._paths)


def _run(call: Call, source: Source) -> PathRecord:
    while request := call.run():
        call.offer(source.next_pictures(request))
    return call.record()
