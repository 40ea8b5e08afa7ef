"""Counts how many separate calls a recorded loss trace or bit error pattern holds.

A trial simulates one video call, and uses one stretch of the trace. The number of separate calls is
the trace's length divided by the length of that stretch. If it is small beside the number of
trials, the trials reuse the same losses, and their confidence interval is too narrow.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from channel.fec import FECS
from channel.fec.base import PacketCode
from channel.models import CHANNELS
from channel.models.pattern import RecordedErrors
from channel.models.trace import Recording
from jobs.planning.plan import Plan, Planner
from jobs.store.manifest import StoredPoint
from jobs.trials.encoding import encode_descriptions
from jobs.trials.point import Point

# To stay quick, `simctl check` encodes only this many luma pixels: 108 pictures at 720p.
_MAX_PIXELS = 10**8


def call_length(settings: Mapping[str, Any], pictures: int, packets: float, bits: float) -> float:
    """Returns how much of a trace one trial uses: in packets, or in bits for an error pattern.

    `packets` and `bits` are the trial's `packets_sent` and `bits_sent`. The parity packets of any
    FEC of ours are added to the packets. `settings` are plain data, as a folder must open even if
    they would now be refused.
    """
    transport = settings["transport"]
    fec = transport["fec"]
    if CHANNELS[settings["channel"]["kind"]].flips_bits:
        return bits
    if fec["kind"] not in FECS:
        # A plug-in's share is not known without running it.
        return packets
    code = FECS[fec["kind"]].model_construct(**fec)
    if not isinstance(code, PacketCode):
        return packets
    # If each picture ends its own FEC block, each has its parity rounded up.
    is_each = transport["flush"] or code.ends_with_picture
    spans: int = max(pictures - transport["protect_first"], 1) if is_each else 1
    return packets + spans * math.ceil(
        packets / spans * code.share.numerator / code.share.denominator
    )


def stored_calls(point: StoredPoint, packets: float, bits: float) -> float:
    """Returns the number of separate calls in the trace of a result folder's point.

    `packets` and `bits` are the means that a trial sends. The result is infinite if the point has
    no trace, and NaN if the trace's length is unknown. With a trace of capacity as well as one of
    losses, it is the lower of their two counts.
    """
    of_capacity = math.inf
    if point.capacity_ms and point.call_ms:
        of_capacity = point.capacity_ms / point.call_ms
    if not point.trace:
        return of_capacity
    if not (point.trace_length and point.pictures):
        return math.nan
    length = call_length(point.settings, point.pictures, packets, bits)
    return min(point.trace_length / max(length, 1), of_capacity)


def calls_in_plan(plan: Plan) -> Iterator[tuple[Recording | RecordedErrors, float]]:
    """Yields each trace of a plan, with an estimate of the longest `call_length` that uses it.

    An estimate needs an encoding, so only the first point (combination of settings) of each scheme
    and clip is measured, and stands for the others.
    """
    measured: dict[object, float] = {}
    longest: dict[Recording | RecordedErrors, float] = {}
    for point in plan.points:
        if isinstance(trace := point.channel, Recording | RecordedErrors):
            kind = point.scheme, point.source, type(trace)
            if kind not in measured:
                measured[kind] = _measured_call(point, plan.planner)
            longest[trace] = max(longest.get(trace, 1), measured[kind])
    yield from longest.items()


def _measured_call(point: Point, planner: Planner) -> float:
    """Estimates a point's `call_length` by encoding the start of its clip and scaling up."""
    if controller := point.settings.controller:
        # No call sends more than its highest target, and each picture ends with a packet not full.
        bits = controller.max * point.duration_ms / 1000
        pictures = point.recipe.clip_pictures
        packets = bits / 8 / point.settings.transport.largest_packet + pictures
        return call_length(point.settings.as_data(), pictures, packets, bits)
    clip = planner.clip(point.source)
    count = max(_MAX_PIXELS // clip.size.area, point.settings.transport.protect_first + 8)
    start = clip.encoding_sample(count)
    streams = encode_descriptions(point.recipe, start)
    sent = list(map(point.transmission, streams))
    scale = len(clip.pictures) / len(start.pictures)
    packets = scale * sum(each.video_packets for each in sent)
    bits = scale * sum(each.exposed_bits for each in sent)
    return call_length(point.settings.as_data(), len(clip.pictures), packets, bits)
