"""Passes packets, reports and ticks to the parts of GoogCC, and sets the targets from them.

A report's arrivals give the throughput, the result of a probe and the trend of the delay. These
move the delay-based estimate, which the loss may lower. A full congestion window drops pictures.
"""

from typing import ClassVar, Literal

import numpy as np

from channel.arrays import Records
from channel.control.base import Controller
from channel.control.gcc.aimd import AIMD, begin_aimd, set_aimd, update_aimd
from channel.control.gcc.alr import ALR, begin_alr, check_recent_alr, spend_budget
from channel.control.gcc.arrival_order import sort_by_arrival
from channel.control.gcc.backoff import is_overdue, note_round_trip, note_sending
from channel.control.gcc.delays import DELAYS, add_delay, begin_delays
from channel.control.gcc.loss_based import DELAY_LIMITED, INCREASING, update_loss_based
from channel.control.gcc.loss_history import add_to_history
from channel.control.gcc.overuse import NORMAL, OVERUSE
from channel.control.gcc.probe_result import CLUSTERS, add_probe_packet
from channel.control.gcc.probing import (
    PROBING,
    begin_probing,
    expire_probe,
    follow_estimate,
    probe_after_drop,
)
from channel.control.gcc.rtcp import update_rtcp
from channel.control.gcc.send_side import (
    SEND_SIDE,
    begin_send_side,
    set_delay_based,
    update_estimate,
)
from channel.control.gcc.throughput import (
    THROUGHPUT,
    add_to_throughput,
    begin_throughput,
    measure_throughput,
)
from channel.control.gcc.window import (
    WINDOW,
    add_round_trip,
    begin_window,
    push_back,
    resize_window,
)
from channel.control.protocol import NO_PROBE, Algorithm
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS

_TICK_NS = 25 * NS_PER_MS
# A longer report is sorted in parts of so many packets.
_SORTED_PACKETS = 2048
# A probe lowers the estimate no further than an overuse would: to this share of the throughput.
_PROBE_FLOOR_SHARE = 0.85

# What the targets were last set from.
_PUBLISHED = np.dtype(
    [
        *((name, np.float64) for name in ("estimate", "allowed", "loss")),
        *((name, np.int64) for name in ("round_trip_ns", "phase")),
    ]
)
_STATE = np.dtype(
    [
        ("published", _PUBLISHED),
        # As it was before the report at hand.
        ("in_flight_bytes", np.int64),
        ("alr", ALR),
        ("window", WINDOW),
        ("probing", PROBING),
        ("send_side", SEND_SIDE),
        ("aimd", AIMD),
        ("delays", DELAYS),
        ("clusters", CLUSTERS),
        ("throughput", THROUGHPUT),
        ("order", np.int64, (_SORTED_PACKETS,)),
    ]
)


@network_step
def _begin(state: Records, facts: Records, targets: Records, now_ns: int) -> None:
    begin_alr(state.alr)
    begin_window(state.window)
    begin_probing(state.probing, facts, targets, now_ns)
    begin_send_side(state.send_side, now_ns, facts.start_bitrate)
    begin_aimd(state.aimd, facts.start_bitrate, facts.min_bitrate)
    begin_delays(state.delays)
    begin_throughput(state.throughput)
    state.published.estimate = state.published.allowed = facts.start_bitrate
    targets.tick_ns = now_ns + _TICK_NS


@network_step
def _note_sent(
    state: Records, facts: Records, targets: Records, now_ns: int, packet: Records
) -> None:
    state.in_flight_bytes = facts.in_flight_bytes
    spend_budget(state.alr, now_ns, packet.wire_bytes, state.published.estimate)
    note_sending(state.send_side.backoff, now_ns)
    _publish(state, facts, targets, now_ns)


@network_step
def _tick(state: Records, facts: Records, targets: Records, now_ns: int) -> None:
    update_estimate(state.send_side, now_ns, facts.min_bitrate)
    expire_probe(state.probing, now_ns)
    resize_window(state.window, state.published.estimate)
    _publish(state, facts, targets, now_ns)
    targets.tick_ns = now_ns + _TICK_NS


@network_step
def _take_report(
    state: Records, facts: Records, targets: Records, now_ns: int, packets: Records
) -> None:
    if not len(packets):
        return
    send_side, loss_based = state.send_side, state.send_side.loss_based
    update_rtcp(send_side.rtcp, now_ns, packets, facts.round_trip_ns)
    add_to_history(loss_based.history, packets, state.in_flight_bytes - facts.in_flight_bytes)
    state.in_flight_bytes = facts.in_flight_bytes
    has_arrivals = _take_round_trips(state, now_ns, packets)
    probed, has_drained = _take_arrivals(state, targets, now_ns, packets)
    throughput = measure_throughput(state.throughput)
    is_updated = has_arrivals and _update_delay_based(state, now_ns, throughput, probed)
    update_loss_based(
        loss_based, throughput, send_side.delay_based, facts.min_bitrate, state.alr.is_limited
    )
    update_estimate(send_side, now_ns, facts.min_bitrate)
    if is_updated:
        _publish(state, facts, targets, now_ns)
    is_near_alr = check_recent_alr(state.alr, now_ns)
    if is_near_alr and has_drained and not probed and state.delays.detector.usage != OVERUSE:
        probe_after_drop(state.probing, targets, now_ns)
    if has_arrivals:
        resize_window(state.window, state.published.estimate)


@network_step
def _take_round_trips(state: Records, now_ns: int, packets: Records) -> bool:
    """Gives the window and the back-off their round trips. Returns False if nothing arrived."""
    first_sent_ns = least_delay_ns = NEVER
    last_arrival_ns = -NEVER
    for index in range(len(packets)):
        packet = packets[index]
        if packet.arrival_ns != NEVER:
            first_sent_ns = min(first_sent_ns, packet.sent_ns)
            least_delay_ns = min(least_delay_ns, packet.arrival_ns - packet.sent_ns)
            last_arrival_ns = max(last_arrival_ns, packet.arrival_ns)
    if first_sent_ns == NEVER:
        return False
    add_round_trip(state.window, now_ns - first_sent_ns)
    note_round_trip(state.send_side.backoff, now_ns, least_delay_ns + now_ns - last_arrival_ns)
    return True


@network_step
def _take_arrivals(
    state: Records, targets: Records, now_ns: int, packets: Records
) -> tuple[float, bool]:
    """Returns the last result of a probe, or 0, and whether a queue has finished draining."""
    probed, has_drained = 0.0, False
    for first in range(0, len(packets), _SORTED_PACKETS):
        part = packets[first : first + _SORTED_PACKETS]
        for place in range(sort_by_arrival(part, state.order)):
            packet = part[state.order[place]]
            add_to_throughput(state.throughput, packet)
            has_drained |= add_delay(state.delays, now_ns, packet.sent_ns, packet.arrival_ns)
            if packet.probe != NO_PROBE:
                probed = add_probe_packet(state.clusters, targets, packet) or probed
    return probed, has_drained


@network_step
def _update_delay_based(state: Records, now_ns: int, throughput: float, probed: float) -> bool:
    """Returns False if the estimate was left alone, to let the last cut take effect."""
    aimd, usage = state.aimd, state.delays.detector.usage
    is_from_probe = probed > 0 and usage != OVERUSE
    if is_from_probe:
        set_aimd(aimd, now_ns, max(probed, min(aimd.bitrate, _PROBE_FLOOR_SHARE * throughput)))
    elif not update_aimd(aimd, now_ns, usage, throughput, state.send_side.rtcp.round_trip_ns):
        return False
    set_delay_based(state.send_side, aimd.bitrate, is_from_probe)
    return True


@network_step
def _publish(state: Records, facts: Records, targets: Records, now_ns: int) -> None:
    """Steps the pushback, and passes on whatever has changed."""
    send_side, last = state.send_side, state.published
    estimate, phase, rtcp = send_side.estimate, send_side.phase, send_side.rtcp
    allowed = max(push_back(state.window, facts.in_flight_bytes, estimate), facts.min_bitrate)
    is_new_rtcp = rtcp.loss != last.loss or rtcp.round_trip_ns != last.round_trip_ns
    # libwebrtc does not tell the encoder of pushback alone, but only along with other news.
    if estimate != last.estimate or is_new_rtcp:
        targets.bitrate, targets.dropped_share = estimate, 1 - allowed / estimate
    elif allowed == last.allowed and phase == last.phase:
        return
    last.estimate, last.allowed, last.phase = estimate, allowed, phase
    last.loss, last.round_trip_ns = rtcp.loss, rtcp.round_trip_ns
    targets.pacing_bitrate = facts.pacing_factor * estimate
    targets.padding_bitrate = allowed if phase == INCREASING else 0.0
    is_steady = state.delays.detector.usage == NORMAL and not is_overdue(send_side.backoff)
    is_congested = not is_steady or phase != DELAY_LIMITED
    follow_estimate(state.probing, targets, now_ns, estimate, is_congested)


class Gcc(Controller):
    """Backs off as soon as the delay grows, and where loss rises with the rate, as browsers do.

    This is libwebrtc's GoogCC as of June 2026, which has moved far from draft-ietf-rmcat-gcc-02.
    `min` and `max` are limits on the encoding, so the estimate and the pacer may go above `max`.
    """

    kind: Literal["gcc"] = "gcc"
    algorithm: ClassVar[Algorithm] = Algorithm(_STATE, _begin, _take_report, _note_sent, _tick)
