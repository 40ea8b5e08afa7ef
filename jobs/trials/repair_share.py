"""Measures the share of a point's bits that repair will take, before anything is encoded.

That is its retransmissions, and what adaptive parity adds. A real sender measures the share as it
goes, and lowers its encoder's target by it. Calls could then share no encoding, so a point's
encoder leaves room for the mean share from the start.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from channel.call.call import Call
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
from codec.model.coded_picture import CodedPicture
from jobs.sweep.feedback import Webrtc, repair_of
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts
from jobs.trials.clock import Clock
from jobs.trials.routes import route_of

# The pilot calls send about so many packets in all. Their seed is the same for every sweep.
_PACKETS = 60_000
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
    if transport.multiplex:
        # The pilot's pictures are not the file's, and so need packets of their own.
        transport = transport.model_copy(update={"framing": Rtp()})
        settings = settings.model_copy(update={"transport": transport})
    numbers = range(clip.pictures)
    schedule = Clock(settings, clip.frame_rate, numbers, trace).schedule(numbers)
    route = route_of(settings, transport, schedule, channel, trace)
    route = replace(
        route,
        path_rules=route.path_rules._replace(queue_bytes=UNLIMITED, queue_packets=UNLIMITED),
        capacity=route.capacity._replace(total_bytes=route.capacity.total_bytes * 1e6),
        competing=(),
        repair=route.repair._replace(
            retransmission=route.repair.retransmission._replace(max_missing=UNLIMITED),
            key_requests=KeyRequests(),
        ),
    )
    bitrate: float = transport.bitrate or settings.encoder.bitrate or _USUAL_BITRATE
    if transport.bitrate and isinstance(fec := transport.fec, PacketCode):
        bitrate /= float(1 + fec.share)
    picture_bytes = bitrate / 8 / float(clip.frame_rate)
    share = _pilot_share(route, picture_bytes)
    if transport.bitrate and transport.fec.is_adaptive:
        # The pictures will be smaller by that share, and smaller pictures need more parity.
        share = _pilot_share(route, picture_bytes * (1 - share))
    return round(_STEPS * share) / _STEPS


def _pilot_share(route: Route, picture_bytes: float) -> float:
    """Returns the share of the wire that calls with pictures of this size send for their losses."""
    bits = [(8 * max(round(picture_bytes), 1),)]
    numbers = range(len(route.schedule.pictures))
    pictures = [CodedPicture(n, 0, (), bits, not n, (n - 1,) if n else ()) for n in numbers]
    packets = packetise(route.transport, pictures)
    is_adaptive = route.transport.fec.is_adaptive
    planned = Transmission(route.transport, [bits] * len(numbers)).parity_bits if is_adaptive else 0
    repair_bits = wire_bits = 0
    for trial in range(min(-(-_PACKETS // len(packets)), _MOST_CALLS)):
        call = Call(route, partial(_random, trial), len(packets))
        call.offer(packets)
        call.run()
        traffic = call.record().traffic
        repair_bits += traffic.resent_bits + is_adaptive * max(traffic.parity_bits - planned, 0)
        wire_bits += traffic.wire_bits
    return min(repair_bits / wire_bits, _LARGEST_SHARE)


def _random(trial: int, *substream: int) -> np.random.Generator:
    return trial_generator(_SEED, trial, substream)
