"""Lays a point's streams out as packets, and opens a call over its network for each trial."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from channel.models.base import ErrorProcess
from channel.network.call import Call, Route, check_packets
from channel.network.packets import Layout, Outline, lay_out
from channel.network.rules import PathRules
from codec.model.coded_picture import CodedPicture
from jobs.sweep.network import Network
from jobs.trials.batch import branch_of
from jobs.trials.bottleneck import Bottleneck
from jobs.trials.clock import Clock
from jobs.trials.network.repair import repair_for
from jobs.trials.paths import Path
from jobs.trials.payload import Payload
from jobs.trials.point import Point

# libwebrtc's pacer sends at this multiple of the target bit rate.
_DEFAULT_PACING = 2.5


class TimedPath(NamedTuple):
    """One path through the network. Each has a pacer, a queue and a channel of its own."""

    path: Path
    route: Route
    # The packets of the point's own encoding.
    layout: Layout


def outline_of(picture: CodedPicture) -> Outline:
    is_base_layer = picture.temporal_layer == 0
    return Outline(picture.segment_bits, picture.references, picture.is_key, is_base_layer)


class NetworkLink:
    """The network of one point."""

    def __init__(self, point: Point, payload: Payload, paths: Sequence[Path], clock: Clock) -> None:
        assert point.settings.network
        self._point = point
        self._network = point.settings.network
        self._clock = clock
        self._repair = repair_for(point.settings.feedback)
        self._bottleneck = Bottleneck(self._network, point.capacity_trace, clock.duration_ns)
        self.paths = [self._timed(path, payload) for path in paths]

    def open(self, trial: int, timed: TimedPath) -> Call:
        """Begins a trial's call over one of the `paths`. It has no pictures yet."""
        random = partial(self._point.random, trial, *branch_of(timed.path))
        return Call(timed.route, random, len(timed.layout.packets))

    def lay_out(self, pictures: Sequence[CodedPicture]) -> Layout:
        """Returns the packets of consecutive pictures of a single stream."""
        transport = self._point.settings.transport
        return self._checked(lay_out(transport, [*map(outline_of, pictures)], pictures[0].number))

    def _timed(self, path: Path, payload: Payload) -> TimedPath:
        check_packets(path.sent.places)
        if len(payload.streams) == 1:
            layout = self.lay_out(payload.streams[0].pictures)
        else:
            protected = sum(each.is_protected for each in path.subframes)
            transport = self._point.settings.transport.model_copy(
                update={"protect_first": protected}
            )
            outlines = [Outline(each.segment_bits) for each in path.subframes]
            layout = self._checked(lay_out(transport, outlines))
        assert not isinstance(self._point.channel, ErrorProcess)
        route = Route(
            self._path_rules(path.sent.wire_bits / 8),
            self._repair,
            self._clock.schedule([each.picture for each in path.subframes]),
            self._point.channel,
            self._bottleneck.capacity,
            has_random_offset=self._point.capacity_trace is not None,
        )
        return TimedPath(path, route, layout)

    def _path_rules(self, call_bytes: float) -> PathRules:
        network = self._network
        pacing = _pacing(network)
        return PathRules(
            network.delay.ns,
            network.jitter.ns,
            network.reorder,
            self._clock.duration_ns / (pacing * call_bytes) if pacing else 0.0,
            self._bottleneck.queue_bytes,
            self._bottleneck.queue_packets,
            float(network.return_loss),
        )

    def _checked(self, layout: Layout) -> Layout:
        exposed = layout.packets["wire_bytes"][~layout.packets["is_protected"]]
        if len(exposed):
            self._bottleneck.check_fits(exposed.max() + self._repair.retransmission.extra_bytes)
        return layout


def _pacing(network: Network) -> float | None:
    """Returns the pacer's rate as a multiple of the stream's mean, or None if there is no pacer.

    Without a limit on capacity there is no queue to spare, so by default nothing is paced.
    """
    return network.pacing or (_DEFAULT_PACING if network.capacity else None)
