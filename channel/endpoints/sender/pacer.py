"""Sends the packets of captured pictures at the pacing rate, and retransmissions before them."""

import math

from channel.arrays import Records
from channel.endpoints.headers import Headers
from channel.endpoints.rules import Schedule
from channel.endpoints.sender.bucket import fill
from channel.endpoints.sender.history import forget_old_packets
from channel.endpoints.sender.state import NO_PACKET, Sender
from channel.jit import network_step
from channel.network.rules import NEVER
from channel.network.transmissions import CALL, HEARTBEAT


@network_step
def queue_packet(sender: Sender, now_ns: int, wire_bytes: int) -> None:
    """Takes the next of the call's packets, whose header has just been written."""
    state = sender.state[0]
    sender.history[state.packets_queued].queued_ns = now_ns
    state.packets_queued += 1
    state.waiting_bytes += wire_bytes
    state.sum_of_queued_ns += now_ns


@network_step
def next_send_ns(sender: Sender, now_ns: int) -> int:
    """Returns when the pacer sends its next packet, or `NEVER` if it holds none."""
    return int(max(sender.state[0].bucket.free_ns, now_ns)) if has_packets(sender) else NEVER


@network_step
def has_packets(sender: Sender) -> bool:
    state = sender.state[0]
    return bool(state.first_to_resend != NO_PACKET or state.packets_sent < state.packets_queued)


@network_step
def send(sender: Sender, headers: Headers, now_ns: int, copy: Records) -> None:
    """Fills in `copy` as the pacer's next packet."""
    state = sender.state[0]
    copy.is_resent = state.first_to_resend != NO_PACKET
    copy.packet = state.first_to_resend if copy.is_resent else state.packets_sent
    packet = headers.packets[copy.packet]
    copy.flow = CALL
    copy.picture = packet.picture
    copy.wire_bytes = packet.wire_bytes
    copy.is_lossless = packet.is_lossless

    history = sender.history[copy.packet]
    history.sent_ns = now_ns
    if copy.is_resent:
        state.first_to_resend = history.next_to_resend
        history.waits_for_resending = False
        history.was_resent = True
        copy.wire_bytes += sender.repair.retransmission.extra_bytes
    else:
        forget_old_packets(sender, now_ns)
        state.packets_sent += 1
        state.waiting_bytes -= copy.wire_bytes
        state.sum_of_queued_ns -= history.queued_ns
    if state.bucket.bitrate < math.inf:
        _pace(sender, now_ns, _paced_bytes(sender, copy))
    _stamp(sender, now_ns, copy)
    _count(sender, copy, not packet.is_parity)


@network_step
def send_padding(sender: Sender, now_ns: int, wire_bytes: int, copy: Records) -> None:
    """Fills in `copy` as a packet that only takes capacity."""
    copy.flow = CALL
    copy.is_padding = True
    copy.wire_bytes = wire_bytes
    _pace(sender, now_ns, wire_bytes)
    _stamp(sender, now_ns, copy)
    _count(sender, copy, False)


@network_step
def _paced_bytes(sender: Sender, copy: Records) -> float:
    """Returns the size at which a copy counts against the pacing rate.

    After a flood of retransmissions, libwebrtc's encoder pays for them with pictures of down to
    half their size, and its pacer soon catches up. An encoding that calls share cannot shrink, so
    its packets are only counted as if they had.
    """
    state = sender.state[0]
    if copy.is_resent:
        state.unpaid_resent_bytes += copy.wire_bytes
        return float(copy.wire_bytes)
    unpaid = max(state.unpaid_resent_bytes - sender.pacing.room_for_resending * copy.wire_bytes, 0)
    paid = min(unpaid, copy.wire_bytes / 2)
    state.unpaid_resent_bytes = unpaid - paid
    return float(copy.wire_bytes - paid)


@network_step
def _pace(sender: Sender, now_ns: int, sent_bytes: float) -> None:
    """Works out when the next packet may follow the one that has just been sent."""
    state = sender.state[0]
    waiting = state.packets_queued - state.packets_sent
    waited_ns = now_ns - state.sum_of_queued_ns / waiting if waiting else 0.0
    is_last = not has_packets(sender)
    fill(state.bucket, sender.pacing, now_ns, sent_bytes, state.waiting_bytes, waited_ns, is_last)


@network_step
def _stamp(sender: Sender, now_ns: int, copy: Records) -> None:
    """Gives a copy its sequence number and its echo, and remembers it for the reports."""
    state = sender.state[0]
    copy.sequence = state.next_sequence
    state.next_sequence += 1
    copy.echo_ns = min(state.report_sent_ns + now_ns - state.report_received_ns, NEVER)
    sent = sender.sent_packets[copy.sequence]
    sent.sent_ns = now_ns
    sent.arrival_ns = NEVER
    sent.wire_bytes = copy.wire_bytes


@network_step
def _count(sender: Sender, copy: Records, is_video: bool) -> None:
    state = sender.state[0]
    state.wire_bytes += copy.wire_bytes
    state.exposed_bytes += copy.wire_bytes * (not copy.is_lossless)
    if copy.is_resent:
        state.resent_bytes += copy.wire_bytes
        state.resent_packets += 1
    elif copy.is_padding:
        state.padding_bytes += copy.wire_bytes
    elif is_video:
        state.video_packets += 1
        state.exposed_video_packets += not copy.is_lossless
    else:
        state.parity_bytes += copy.wire_bytes


@network_step
def next_heartbeat_ns(sender: Sender, now_ns: int) -> int:
    """Returns when the next heartbeat is sent. It waits for the packets in the pacer."""
    state = sender.state[0]
    if state.packets_sent < state.packets_queued:
        return NEVER
    return int(max(state.next_heartbeat_ns, now_ns))


@network_step
def send_heartbeat(sender: Sender, schedule: Schedule, now_ns: int, copy: Records) -> None:
    """Fills in `copy` as an empty packet that tells the receiver how much has been sent.

    A real stream goes on, and its next packets would show the losses at the end of ours. So after
    the last picture there is a heartbeat in each frame period, which the channel may lose. If the
    receiver `is_told_of_packets`, one that cannot be lost follows every picture.
    """
    state = sender.state[0]
    copy.flow = HEARTBEAT
    copy.packet = state.packets_sent
    copy.picture = state.pictures_captured
    copy.is_lossless = schedule.is_told_of_packets
    following_ns = now_ns + schedule.period_ns
    state.next_heartbeat_ns = following_ns if following_ns < schedule.end_ns else NEVER
