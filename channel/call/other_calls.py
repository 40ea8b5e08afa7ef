"""Runs the calls that compete with ours, under the same kind of controller and pacer.

They have no pictures to show and mend no losses. Each frame period they send just their target.
"""

import math

import numpy as np

from channel.arrays import Records
from channel.endpoints.round_trip import smoothed
from channel.endpoints.rules import Pacing
from channel.endpoints.sender import steering
from channel.endpoints.sender.bucket import BUCKET, fill
from channel.endpoints.sender.prober import wake
from channel.endpoints.sender.steering import Controllers, target_bitrate
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_SECOND
from channel.network.transmissions import ARRIVES, QUEUED

# Other call i has controller i + 1.
OTHER_CALL = np.dtype(
    [
        *((name, np.int64) for name in ("flow", "stop_ns", "delay_ns")),
        *((name, np.int64) for name in ("period_ns", "report_interval_ns")),
        # The earliest of all its times, and when it next captures a picture and gets a report.
        *((name, np.int64) for name in ("next_ns", "capture_ns", "report_ns")),
        # The size of its newest picture's packets, and the first transmission not yet reported.
        *((name, np.int64) for name in ("packet_bytes", "reported_end")),
        ("bucket", BUCKET),
    ]
)


@network_step
def next_other_ns(calls: Records) -> int:
    """Returns when any of the calls next acts, or `NEVER`."""
    time_ns = NEVER
    for index in range(len(calls)):
        time_ns = min(time_ns, calls[index].next_ns)
    return time_ns


@network_step
def run_other(
    calls: Records,
    controllers: Controllers,
    pacing: Pacing,
    now_ns: int,
    sent: Records,
    copy: Records,
) -> bool:
    """Lets the first call that is due act. Returns whether it has filled in `copy` to be sent.

    `sent` has the transmissions so far, from which it learns what its reports would tell it.
    """
    number = 1
    while calls[number - 1].next_ns != now_ns:
        number += 1
    call, own = calls[number - 1], controllers.steerings[number]
    sends = False
    if own.targets.tick_ns == now_ns:
        steering.tick(controllers, number, call.bucket, now_ns)
    elif call.report_ns == now_ns:
        call.report_ns += call.report_interval_ns
        count = _read_report(call, own.facts, now_ns, sent, controllers.report)
        if count:
            steering.take_report(controllers, number, call.bucket, now_ns, count)
    elif call.capture_ns == now_ns:
        _capture(call, own, now_ns, controllers.largest_packet)
    else:
        _send(call, controllers, number, pacing, now_ns, copy)
        sends = True
    has_packets = own.facts.waiting_bytes > 0
    send_ns = steering.next_send_ns(own, call.bucket, has_packets, now_ns, call.stop_ns)
    next_ns = min(send_ns, own.targets.tick_ns, call.report_ns, call.capture_ns)
    call.next_ns = next_ns if next_ns < call.stop_ns else NEVER
    return sends


@network_step
def _capture(call: Records, own: Records, now_ns: int, largest_packet: int) -> None:
    call.capture_ns += call.period_ns
    bitrate = max(target_bitrate(own) * (1 - own.targets.dropped_share), own.facts.min_bitrate)
    size = bitrate * call.period_ns / (8 * NS_PER_SECOND)
    packets = math.ceil(size / largest_packet)
    call.packet_bytes = math.ceil(size / packets)
    own.facts.waiting_bytes += packets * call.packet_bytes
    wake(own.prober, own.targets, now_ns)


@network_step
def _send(
    call: Records, controllers: Controllers, number: int, pacing: Pacing, now_ns: int, copy: Records
) -> None:
    facts = controllers.steerings[number].facts
    size = steering.padding_bytes(controllers, number, facts.waiting_bytes > 0)
    copy.is_padding = size > 0
    if not copy.is_padding:
        size = min(call.packet_bytes, facts.waiting_bytes)
        facts.waiting_bytes -= size
    fill(call.bucket, pacing, now_ns, size, facts.waiting_bytes, 0.0, not facts.waiting_bytes)
    packet = controllers.report[0]
    packet.sent_ns, packet.arrival_ns, packet.wire_bytes = now_ns, NEVER, size
    steering.note_sent(controllers, number, call.bucket, packet, copy.is_padding)
    copy.flow, copy.wire_bytes, copy.probe = call.flow, size, packet.probe
    copy.sequence = packet.sequence


@network_step
def _read_report(call: Records, facts: Records, now_ns: int, sent: Records, report: Records) -> int:
    """Fills in the report that the receiver sent one delay ago, and returns its length."""
    count = written = 0
    sample_ns = 0
    for index in range(call.reported_end, len(sent)):
        copy = sent[index]
        if copy.flow != call.flow:
            if written == count:
                call.reported_end = index + 1
            continue
        if copy.fate == QUEUED or now_ns - call.delay_ns < copy.arrival_ns < NEVER:
            break
        packet = report[written]
        packet.sent_ns, packet.arrival_ns = copy.sent_ns, copy.arrival_ns
        packet.wire_bytes, packet.probe = copy.wire_bytes, copy.probe
        packet.sequence, packet.is_padding = copy.sequence, copy.is_padding
        written += 1
        # Only a later arrival shows that a packet is lost.
        if copy.fate == ARRIVES:
            count, call.reported_end = written, index + 1
            sample_ns = copy.arrival_ns - copy.sent_ns + call.delay_ns
    for index in range(count):
        facts.in_flight_bytes -= report[index].wire_bytes
    if count:
        facts.round_trip_ns = smoothed(facts.round_trip_ns, sample_ns)
    return count
