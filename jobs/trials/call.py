"""Runs every trial that has a network or feedback: pictures go one way, and feedback the other."""

from collections.abc import Sequence
from functools import cached_property, partial

from channel.call.call import Call
from channel.call.parts import MAX_PACKETS
from channel.call.record import PathRecord
from channel.call.route import Route
from channel.control.base import Controller
from channel.network.rules import NS_PER_SECOND
from codec.video.clip import Clip
from jobs.sweep.feedback import repair_of
from jobs.trials.clock import Clock
from jobs.trials.paths import PathStream
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.record import CallRecord
from jobs.trials.routes import controlled_route, paced, packets_of, route_of
from jobs.trials.sources.adaptive import AdaptiveSource
from jobs.trials.sources.base import SentBranch, Source, StoredSource
from jobs.trials.sources.branches import Branches
from jobs.trials.sources.branching import BranchingSource
from jobs.trials.sources.live import LiveEncoders, LiveSource


class ClosedLoop:
    """Runs the calls of one point, over its network or else in frame periods.

    Under congestion control the payload has no streams, and there are no `paths` for them.
    """

    def __init__(
        self, point: Point, payload: Payload, paths: Sequence[PathStream], clip: Clip
    ) -> None:
        self._point = point
        self._clip = clip
        self._paths = paths
        self._payload = payload
        settings = point.settings
        numbers = range(len(clip.pictures))
        order = () if settings.controller else payload.streams[0].bitstream.display_order
        self.clock = Clock(settings, clip.frame_rate, order or numbers, point.capacity_trace)
        self.routes = [self._route_of(path) for path in paths]
        self._stored = [
            packets_of(route, path.pictures) for route, path in zip(self.routes, paths, strict=True)
        ]
        self._stored_bits = sum(int(path.path_starts[-1]) for path in paths)
        if settings.controller:
            self.routes = [controlled_route(point, self.clock.schedule(numbers))]
        repair = repair_of(settings.feedback)
        self.branches = None
        if settings.uses_branches:
            self.branches = Branches(point.recipe, clip, payload.streams[0], self.routes[0])
        self.is_live = not self.branches and bool(
            settings.controller
            or repair.reports_pictures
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
        return LiveEncoders(self._point, self._payload.streams[0], self._clip, self._stored[0])

    def run(self, trial: int, coded: int | None = None) -> CallRecord:
        """Runs one trial's call on each path.

        Under congestion control, `coded` drops all but so many pictures at the start. That saves
        encoding them, and changes nothing that happens before the first is captured.
        """
        if controller := self._point.settings.controller:
            return self._run_adaptive(trial, controller, coded)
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

    def _run_adaptive(self, trial: int, controller: Controller, coded: int | None) -> CallRecord:
        [route] = self.routes
        encoder = self._point.recipe.adaptive_encoder(controller)
        source = AdaptiveSource(encoder, self._clip, route, coded)
        random = partial(self._point.random, trial)
        record = _run(Call(route, random, expected_packets(route, controller)), source)
        source.end()
        stream = source.stream
        return CallRecord(self.clock, (), stream.bits, [record], self._payload, (), stream)


def expected_packets(route: Route, controller: Controller) -> int:
    """Returns about the most packets that a call can have under a controller.

    Room that is never written takes no memory, whereas to make more would copy it all.
    """
    most_bytes = controller.max * route.schedule.duration_ns // (8 * NS_PER_SECOND)
    packets = most_bytes // route.transport.largest_packet + len(route.schedule.pictures)
    return min(packets, MAX_PACKETS)


def _run(call: Call, source: Source) -> PathRecord:
    while request := call.run():
        call.offer(source.next_pictures(request))
    return call.record()
