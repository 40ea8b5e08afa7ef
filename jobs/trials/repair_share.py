"""Measures the share of a point's bits that repair will take, before anything is encoded.

That is its retransmissions, and what adaptive parity adds. A real sender measures the share as it
goes, and lowers its encoder's target by it. Calls could then share no encoding, so a point's
encoder leaves room for the mean share from the start.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import fmean

import numpy as np

from channel.call.call import Call
from channel.call.record import Traffic
from channel.call.route import Route
from channel.capacity_traces.trace import CapacityTrace
from channel.endpoints.headers import packetise
from channel.endpoints.rules import KeyRequests
from channel.fec.base import PacketCode
from channel.framing import Rtp
from channel.models.base import Process
from channel.network.rules import UNLIMITED
from channel.seeding import trial_generator
from channel.transmission import Transmission
from codec.model.bitstream import SegmentBits
from codec.model.coded_picture import CodedPicture, LowDelayOrder
from jobs.sweep.feedback import Webrtc, repair_of
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts
from jobs.trials.clock import Clock
from jobs.trials.recipe import content_hash
from jobs.trials.routes import route_of
from jobs.trials.wire_budget import picture_kinds

# The pilot calls send about so many packets in all. Their seed is the same for every sweep.
_PACKETS = 60_000
_STREAM_PACKETS = 30_000
_MOST_CALLS = 200
_SEED = 0xCA1
# At a fixed quantiser the rate is not known yet, and matters little to the share.
_USUAL_BITRATE = 500_000
# Points whose shares round to the same step can share an encoding. The limit is libwebrtc's.
_STEPS = 200
_LARGEST_SHARE = 0.5


def repair_share(
    settings: PointSettings, clip: ClipFacts, channel: Process, trace: CapacityTrace | None
) -> float:
    """Returns the share that the point's encoder or its pacer must leave room for, if any.

    The pilot's bottleneck drops nothing. Room for what a full queue drops would lower the rate
    until it fitted the link, and so hide an overload behind a congestion control that is not there.
    """
    network = settings.network
    transport = settings.transport
    resends = repair_of(settings.feedback).retransmission.max_requests
    if not (network and (resends or transport.fec.is_adaptive)):
        return 0
    if settings.controller:
        # Such a sender measures the share as it goes.
        return 0
    if not (transport.bitrate or network.pacing or isinstance(settings.feedback, Webrtc)):
        return 0
    route = _pilot_route(settings, clip, channel, trace)
    bitrate: float = transport.bitrate or settings.encoder.bitrate or _USUAL_BITRATE
    if transport.bitrate and isinstance(fec := transport.fec, PacketCode):
        bitrate /= float(1 + fec.share)
    picture_bytes = bitrate / 8 / float(clip.frame_rate)
    share = _pilot_share(route, picture_bytes)
    if transport.bitrate and transport.fec.is_adaptive:
        # The pictures will be smaller by that share, and smaller pictures need more parity.
        share = _pilot_share(route, picture_bytes * (1 - share))
    return round(_STEPS * share) / _STEPS


@dataclass(frozen=True, eq=False)
class StreamPilot:
    """Counts a stream's bits on the wire by pilot calls that send its own packets.

    The parity of an adaptive code depends on the pictures' packets, so that a share which was
    measured on pictures of equal size is only a first guess.
    """

    settings: PointSettings
    clip: ClipFacts
    channel: Process
    trace: CapacityTrace | None
    share: float

    @cached_property
    def identity(self) -> str:
        settings = self.settings
        link = settings.network, settings.feedback, settings.playout, self.channel.identity()
        curves = [np.asarray(each).tolist() for each in self.trace.capacity] if self.trace else []
        return content_hash(*link, curves, settings.transport.protect_first)

    def total_bits(self, sizes: Sequence[SegmentBits]) -> int:
        """Returns the mean bits of a call, less the share that the budget has left out already."""
        clip = self.clip._replace(pictures=len(sizes))
        route = _pilot_route(self.settings, clip, self.channel, self.trace)
        order, kinds = LowDelayOrder(), picture_kinds(self.settings.encoder, len(sizes))
        pictures = [
            order.next((b"",) * len(bits), bits, is_key)._replace(temporal_layer=layer)
            for bits, (is_key, layer) in zip(sizes, kinds, strict=True)
        ]
        calls = [each.wire_bits for each in _pilot_calls(route, pictures, _STREAM_PACKETS)]
        return round(fmean(calls) * (1 - self.share))


def _pilot_route(
    settings: PointSettings, clip: ClipFacts, channel: Process, trace: CapacityTrace | None
) -> Route:
    transport = settings.transport
    if transport.multiplex:
        # The pilot's pictures are not the file's, and so need packets of their own.
        transport = transport.model_copy(update={"framing": Rtp()})
        settings = settings.model_copy(update={"transport": transport})
    numbers = range(clip.pictures)
    schedule = Clock(settings, clip.frame_rate, numbers, trace).schedule(numbers)
    route = route_of(settings, transport, schedule, channel, trace)
    return replace(
        route,
        path_rules=route.path_rules._replace(queue_bytes=UNLIMITED, queue_packets=UNLIMITED),
        capacity=route.capacity._replace(total_bytes=route.capacity.total_bytes * 1e6),
        competing=(),
        repair=route.repair._replace(
            retransmission=route.repair.retransmission._replace(max_missing=UNLIMITED),
            key_requests=KeyRequests(),
        ),
    )


def _pilot_share(route: Route, picture_bytes: float) -> float:
    """Returns the share of the wire that calls with pictures of this size send for their losses.

    It is negative for a plug-in that sends less parity with reports than without.
    """
    bits = [(8 * max(round(picture_bytes), 1),)]
    numbers = range(len(route.schedule.pictures))
    pictures = [CodedPicture(n, 0, (), bits, not n, (n - 1,) if n else ()) for n in numbers]
    is_adaptive = route.transport.fec.is_adaptive
    planned = Transmission(route.transport, [bits] * len(numbers)).parity_bits if is_adaptive else 0
    calls = list(_pilot_calls(route, pictures, _PACKETS))
    repair_bits = sum(
        each.resent_bits + is_adaptive * (each.parity_bits - planned) for each in calls
    )
    return min(repair_bits / sum(each.wire_bits for each in calls), _LARGEST_SHARE)


def _pilot_calls(route: Route, pictures: Sequence[CodedPicture], count: int) -> Iterator[Traffic]:
    """Sends these pictures in as many calls as have about `count` packets in all."""
    packets = packetise(route.transport, pictures)
    for trial in range(min(-(-count // len(packets)), _MOST_CALLS)):
        call = Call(route, partial(_random, trial), len(packets))
        call.offer(packets)
        call.run()
        yield call.record().traffic


def _random(trial: int, *substream: int) -> np.random.Generator:
    return trial_generator(_SEED, trial, substream)
