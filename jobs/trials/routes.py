"""Turns a point's settings into the routes of its calls, and pictures into their packets."""

from collections.abc import Sequence
from dataclasses import replace

from channel.call.route import Route
from channel.endpoints.headers import Packets, Picture, packetise
from channel.network.rules import NS_PER_SECOND, UNLIMITED, PathRules
from codec.resilience.feedback.base import ReportingFeedback
from jobs.sweep.feedback import repair_of
from jobs.trials.bottleneck import capacity_and_queue, check_queue
from jobs.trials.clock import Clock
from jobs.trials.paths import PathStream
from jobs.trials.point import Point

# libwebrtc's pacer sends at this multiple of the target bit rate.
_DEFAULT_PACING = 2.5


def route_of(point: Point, path: PathStream, clock: Clock) -> Route:
    """Returns the route of one path. Each has a pacer, a queue and a channel of its own."""
    settings = point.settings
    feedback = settings.feedback
    network = settings.network
    repair = repair_of(feedback, None if network else clock.period_ns)
    schedule = clock.schedule(path.source_pictures)
    route = Route(path.transport, PathRules(), repair, schedule, point.channel)
    if not network:
        # As in the publications, only the way back takes time.
        if isinstance(feedback, ReportingFeedback):
            delay_ns = feedback.delay * clock.period_ns
            rules = PathRules(return_delay_ns=delay_ns, return_loss=float(feedback.loss))
            route = replace(route, path_rules=rules)
        return replace(route, keeps_damaged=settings.decoder.damaged == "decode")

    capacity, rules = capacity_and_queue(network, point.capacity_trace, clock.duration_ns)
    rules = rules._replace(
        delay_ns=network.delay.ns,
        return_delay_ns=network.delay.ns,
        jitter_ns=network.jitter.ns,
        reorders=network.reorder,
        return_loss=float(network.return_loss),
    )
    route = replace(
        route,
        path_rules=rules,
        capacity=capacity,
        has_random_offset=point.capacity_trace is not None,
    )
    # Without a limit on capacity there is no queue to spare, so by default nothing is paced.
    if pacing := network.pacing or (network.capacity and _DEFAULT_PACING):
        bitrate = path.transmission.wire_bits * NS_PER_SECOND / clock.duration_ns
        route = replace(route, pacing_bitrate=pacing * bitrate)
    return route


def packets_of(route: Route, pictures: Sequence[Picture], start: int = 0) -> Packets:
    """Packetises pictures from number `start` on, and checks that the queue can take them."""
    packets = packetise(route.transport, pictures, start)
    if route.path_rules.queue_bytes != UNLIMITED:
        headers = packets.headers.packets
        largest = headers["wire_bytes"][~headers["is_lossless"]].max(initial=0)
        check_queue(route.path_rules, largest + route.repair.retransmission.extra_bytes)
    return packets
