"""Turns a point's settings into the routes of its calls, and pictures into their packets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from channel.call.route import Route
from channel.capacity_traces.trace import CapacityTrace
from channel.endpoints.headers import Packets, Picture, packetise
from channel.endpoints.rules import Pacing, Schedule
from channel.models.base import Process
from channel.network.competing import Flow
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND, UNLIMITED, PathRules
from channel.transport import Transport
from codec.base.arrays import Records
from codec.resilience.feedback.base import ReportingFeedback
from jobs.sweep.feedback import REPORT_INTERVAL_NS, Webrtc, repair_of
from jobs.sweep.network import CapacityFile, Network
from jobs.sweep.parity import timeout_of
from jobs.sweep.settings import PointSettings
from jobs.trials.bottleneck import capacity_and_queue, check_queue
from jobs.trials.paths import PathStream
from jobs.trials.point import Point

# These are libwebrtc's: its pacer's rate over its target, that pacer's other rules, and the most
# pictures in a group of its FEC.
_WEBRTC_PACING = 1.1
_WEBRTC_PACER = Pacing(
    burst_ns=40 * NS_PER_MS, longest_wait_ns=2 * NS_PER_SECOND, longest_debt_ns=500 * NS_PER_MS
)
_WEBRTC_PARITY_PICTURES = 6


def route_of(
    settings: PointSettings,
    transport: Transport,
    schedule: Schedule,
    channel: Process,
    trace: CapacityTrace | None,
) -> Route:
    """Returns the route of one path, with a queue and a channel of its own, but no pacer yet."""
    feedback = settings.feedback
    network = settings.network
    repair = repair_of(feedback, None if network else schedule.period_ns)
    if settings.controller or transport.fec.is_adaptive:
        repair = repair._replace(
            report_interval_ns=min(repair.report_interval_ns, REPORT_INTERVAL_NS)
        )
    route = Route(transport, PathRules(), repair, schedule, channel)
    if not network:
        # As in the publications, only the way back takes time, and no picture waits for the next.
        if isinstance(feedback, ReportingFeedback):
            delay_ns = feedback.delay * schedule.period_ns
            rules = PathRules(return_delay_ns=delay_ns, return_loss=float(feedback.loss))
            route = replace(route, path_rules=rules, usual_parity_pictures=1)
        return replace(route, keeps_damaged=settings.decoder.damaged == "decode")

    if timeout := timeout_of(transport.fec):
        route = replace(route, parity_timeout_ns=timeout.ns)
    elif isinstance(feedback, Webrtc) and transport.interleave == 1:
        route = replace(route, usual_parity_pictures=_WEBRTC_PARITY_PICTURES)
    capacity, rules = capacity_and_queue(network, trace, schedule.duration_ns)
    rules = rules._replace(
        delay_ns=network.delay.ns,
        return_delay_ns=network.delay.ns,
        jitter_ns=network.jitter.ns,
        reorders=network.reorder,
        return_loss=float(network.return_loss),
        has_codel=network.aqm == "codel",
    )
    return replace(
        route,
        path_rules=rules,
        capacity=capacity,
        has_random_offset=isinstance(network.capacity, CapacityFile)
        and network.capacity.start is None,
        protects_only_base_layer=settings.protects_only_base_layer,
        competing=_competing_flows(network),
    )


def _competing_flows(network: Network) -> list[Flow]:
    return [
        Flow(
            flow.kind,
            flow.start.ns,
            NEVER if flow.stop is None else flow.stop.ns,
            (network.delay if flow.delay is None else flow.delay).ns,
            flow.rate or 0,
        )
        for flow in network.competing
    ]


def controlled_route(point: Point, schedule: Schedule) -> Route:
    """Returns the route with the point's controller, and the pacer that it steers."""
    settings = point.settings
    assert settings.network
    route = route_of(settings, settings.transport, schedule, point.channel, point.capacity_trace)
    factor = settings.network.pacing or _WEBRTC_PACING
    return replace(
        route,
        congestion=settings.congestion,
        pacing=_WEBRTC_PACER._replace(factor=factor),
    )


def paced(route: Route, point: Point, path: PathStream) -> Route:
    """Returns the route with the point's pacer, if it has one, for the stream of this path."""
    settings = point.settings
    asked = settings.network and settings.network.pacing
    is_webrtc = isinstance(settings.feedback, Webrtc)
    if not (asked or is_webrtc):
        return route
    bitrate = path.transmission.wire_bits * NS_PER_SECOND / route.schedule.duration_ns
    if not (asked or point.recipe.budget):
        # A fixed quantiser has no target. One that suited it would carry its busiest second.
        bitrate *= _peak_over_mean(path, round(NS_PER_SECOND / route.schedule.period_ns))
    bitrate /= 1 - point.repair_share
    if is_webrtc and settings.transport.bitrate:
        bitrate = settings.transport.bitrate
    pacing = Pacing()
    if is_webrtc:
        room = max(point.repair_share, 0) / (1 - point.repair_share)
        pacing = _WEBRTC_PACER._replace(room_for_resending=room)
    return replace(route, pacing=pacing._replace(bitrate=(asked or _WEBRTC_PACING) * bitrate))


def _peak_over_mean(path: PathStream, pictures: int) -> float:
    """Returns the highest rate of the video in any so many pictures, over its mean rate."""
    bits = np.diff(path.path_starts)
    window = np.ones(min(max(pictures, 1), len(bits)))
    return float(np.convolve(bits, window, "valid").max() / len(window) / bits.mean())


def packets_of(route: Route, pictures: Sequence[Picture], start: int = 0) -> Packets:
    """Packetises pictures from number `start` on, and checks that the queue can take them."""
    packets = packetise(route.transport, pictures, start)
    check_fit(route, packets.headers.packets)
    return packets


def check_fit(route: Route, packets: Records) -> None:
    """Raises a NetworkError if the queue could never take one of these `PACKET` records."""
    if route.path_rules.queue_bytes != UNLIMITED:
        largest = packets["wire_bytes"][~packets["is_lossless"]].max(initial=0)
        check_queue(route.path_rules, largest + route.repair.retransmission.extra_bytes)
