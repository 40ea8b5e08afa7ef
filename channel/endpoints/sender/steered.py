"""Runs the call's own sender under a congestion controller, which is the first of them."""

from channel.arrays import Records
from channel.endpoints.headers import Headers
from channel.endpoints.sender import steering
from channel.endpoints.sender.pacer import has_packets, send, send_padding
from channel.endpoints.sender.prober import wake
from channel.endpoints.sender.state import Sender
from channel.endpoints.sender.steering import Controllers
from channel.jit import network_step
from channel.network.rules import NEVER


@network_step
def next_steered_ns(sender: Sender, controllers: Controllers, now_ns: int, end_ns: int) -> int:
    """Returns when the pacer sends next, be it a packet of the call's or padding."""
    bucket = sender.state[0].bucket
    own = controllers.steerings[0]
    return steering.next_send_ns(own, bucket, has_packets(sender), now_ns, end_ns)


@network_step
def note_released(sender: Sender, controllers: Controllers, now_ns: int) -> None:
    """Notes that the pacer may have been given packets."""
    own = controllers.steerings[0]
    own.facts.waiting_bytes = sender.state[0].waiting_bytes
    if has_packets(sender):
        wake(own.prober, own.targets, now_ns)


@network_step
def send_steered(
    sender: Sender, headers: Headers, controllers: Controllers, now_ns: int, copy: Records
) -> None:
    """Fills in `copy` as the pacer's next packet, and tells the controller."""
    state = sender.state[0]
    padding_bytes = steering.padding_bytes(controllers, 0, has_packets(sender))
    if padding_bytes:
        send_padding(sender, now_ns, padding_bytes, copy)
    else:
        send(sender, headers, now_ns, copy)
    controllers.steerings[0].facts.waiting_bytes = state.waiting_bytes
    packet = sender.sent_packets[copy.sequence]
    steering.note_sent(controllers, 0, state.bucket, packet, copy.is_padding)


@network_step
def pass_on_report(sender: Sender, controllers: Controllers, now_ns: int) -> None:
    """Gives the controller what is new in the report that the sender has just taken."""
    state = sender.state[0]
    facts = controllers.steerings[0].facts
    facts.round_trip_ns = state.round_trip_ns
    for sequence in range(state.steered_end, state.report_end):
        facts.in_flight_bytes -= sender.sent_packets[sequence].wire_bytes
    count = 0
    for sequence in range(state.report_first, state.report_end):
        packet = sender.sent_packets[sequence]
        if sequence >= state.steered_end or state.steered_ns < packet.arrival_ns < NEVER:
            controllers.report[count] = packet
            count += 1
    state.steered_end, state.steered_ns = state.report_end, state.report_sent_ns
    steering.take_report(controllers, 0, state.bucket, now_ns, count)
