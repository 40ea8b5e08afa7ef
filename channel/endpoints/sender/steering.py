"""Joins a congestion controller to a pacer. The one is told the facts, and the other its targets.

The call's own sender is steered so, and so is each competing call.
"""

from typing import NamedTuple

import numpy as np

from channel.arrays import Records
from channel.control import dispatch
from channel.control.base import Controller
from channel.control.protocol import FACTS, SENT_PACKET, TARGETS
from channel.endpoints.sender.bucket import set_bitrate
from channel.endpoints.sender.prober import PROBER, bytes_to_burst, count_packet
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND

# libwebrtc pads for so long at a time, and forgets what it has sent beyond the other.
_PADDING_NS = 5 * NS_PER_MS
_LONGEST_DEBT_NS = 500 * NS_PER_MS
# It pads with a copy of a large recent packet, unless that is over so many times what it needs.
# Otherwise it pads with as many bytes as RTP's padding can have.
_LARGEST_OVERSHOOT = 3
_PLAIN_PADDING_BYTES = 255
# A packet takes that large one's place unless it is much smaller, or once the other is old.
_MUCH_SMALLER_BYTES = 100
_OLD_PACKETS = 1 << 13

_STEERING = np.dtype(
    [
        ("has_begun", np.int64),
        ("next_sequence", np.int64),
        ("facts", FACTS),
        ("targets", TARGETS),
        ("prober", PROBER),
        # The bytes sent beyond the padding rate, and when that was so.
        ("padding_debt_bytes", np.float64),
        ("padding_debt_ns", np.int64),
        ("large_packet_bytes", np.int64),
        ("large_packet_age", np.int64),
    ]
)


class Controllers(NamedTuple):
    """The controllers of one bottleneck's calls, which are all of one kind."""

    # The bytes of a packet's headers, and of the largest packet.
    header_bytes: int
    largest_packet: int
    # For each call, its algorithm's state, and its `_STEERING`.
    states: Records
    steerings: Records
    # Room for the `SENT_PACKET` records of any one report.
    report: Records


def new_steerings(
    controller: Controller, pacing_factor: float, starts_ns: list[int], round_trips_ns: list[int]
) -> Records:
    """Returns those of calls that begin at these times, and know these round trips."""
    steerings = np.zeros(len(starts_ns), _STEERING)
    facts, targets = steerings["facts"], steerings["targets"]
    facts["start_bitrate"] = targets["bitrate"] = controller.first_bitrate
    facts["min_bitrate"], facts["max_bitrate"] = controller.min, controller.max
    facts["pacing_factor"] = pacing_factor
    facts["round_trip_ns"] = round_trips_ns
    targets["pacing_bitrate"] = pacing_factor * controller.first_bitrate
    targets["parity_share"] = -1
    targets["tick_ns"] = starts_ns
    return steerings


def new_report(room: int) -> Records:
    return np.empty(room, SENT_PACKET)


@network_step
def target_bitrate(steering: Records) -> float:
    """Returns the controller's target, within the sender's limits."""
    facts = steering.facts
    return float(min(max(steering.targets.bitrate, facts.min_bitrate), facts.max_bitrate))


@network_step
def tick(controllers: Controllers, call: int, bucket: Records, now_ns: int) -> None:
    """Wakes a controller at the time that it has asked for, or else begins it."""
    state, steering = controllers.states[call], controllers.steerings[call]
    _drain_padding_debt(steering, now_ns)
    steering.targets.tick_ns = NEVER
    if steering.has_begun:
        dispatch.tick(state, steering.facts, steering.targets, now_ns)
    else:
        steering.has_begun = True
        dispatch.begin(state, steering.facts, steering.targets, now_ns)
    set_bitrate(bucket, now_ns, steering.targets.pacing_bitrate)


@network_step
def take_report(
    controllers: Controllers, call: int, bucket: Records, now_ns: int, count: int
) -> None:
    """Gives a controller the first `count` packets of `controllers.report`."""
    state, steering = controllers.states[call], controllers.steerings[call]
    _drain_padding_debt(steering, now_ns)
    packets = controllers.report[:count]
    dispatch.take_report(state, steering.facts, steering.targets, now_ns, packets)
    set_bitrate(bucket, now_ns, steering.targets.pacing_bitrate)


@network_step
def next_send_ns(
    steering: Records, bucket: Records, has_packets: bool, now_ns: int, end_ns: int
) -> int:
    """Returns when the pacer sends next, or `NEVER`. It begins to pad no later than `end_ns`."""
    if steering.prober.is_active:
        return int(max(steering.prober.next_ns, now_ns))
    if has_packets:
        return int(max(bucket.free_ns, now_ns))
    bitrate = steering.targets.padding_bitrate
    if not bitrate:
        return NEVER
    draining_ns = round(8 * NS_PER_SECOND * steering.padding_debt_bytes / bitrate)
    time_ns: int = max(steering.padding_debt_ns + draining_ns, bucket.empty_ns, now_ns)
    return time_ns if time_ns < end_ns else NEVER


@network_step
def padding_bytes(controllers: Controllers, call: int, has_packets: bool) -> int:
    """Returns the size of the padding packet that is to be sent now, or 0 if none is."""
    steering = controllers.steerings[call]
    plain = min(controllers.header_bytes + _PLAIN_PADDING_BYTES, controllers.largest_packet)
    prober = steering.prober
    # A small first packet marks the start of a probe more sharply.
    if prober.is_active and not prober.sent_bytes:
        return plain
    if has_packets:
        return 0
    needed = steering.targets.padding_bitrate * _PADDING_NS / (8 * NS_PER_SECOND)
    if prober.is_active:
        needed = bytes_to_burst(prober, steering.targets)
    large: int = steering.large_packet_bytes
    return large if 0 < large - controllers.header_bytes <= _LARGEST_OVERSHOOT * needed else plain


@network_step
def note_sent(
    controllers: Controllers, call: int, bucket: Records, packet: Records, is_padding: bool
) -> None:
    """Takes the `SENT_PACKET` that has just left, and fills in the rest of it."""
    state, steering = controllers.states[call], controllers.steerings[call]
    now_ns, size = packet.sent_ns, packet.wire_bytes
    _drain_padding_debt(steering, now_ns)
    most_bytes = steering.targets.padding_bitrate * _LONGEST_DEBT_NS / (8 * NS_PER_SECOND)
    steering.padding_debt_bytes = min(steering.padding_debt_bytes + size, most_bytes)
    if not is_padding:
        steering.large_packet_age += 1
        is_large = size + _MUCH_SMALLER_BYTES > steering.large_packet_bytes
        if is_large or steering.large_packet_age > _OLD_PACKETS:
            steering.large_packet_bytes, steering.large_packet_age = size, 0
    packet.probe = count_packet(steering.prober, steering.targets, now_ns, size)
    packet.sequence, packet.is_padding = steering.next_sequence, is_padding
    steering.next_sequence += 1
    steering.facts.in_flight_bytes += size
    dispatch.note_sent(state, steering.facts, steering.targets, now_ns, packet)
    set_bitrate(bucket, now_ns, steering.targets.pacing_bitrate)


@network_step
def _drain_padding_debt(steering: Records, now_ns: int) -> None:
    elapsed_ns = now_ns - steering.padding_debt_ns
    drained = steering.targets.padding_bitrate * elapsed_ns / (8 * NS_PER_SECOND)
    steering.padding_debt_bytes = max(steering.padding_debt_bytes - drained, 0.0)
    steering.padding_debt_ns = now_ns
