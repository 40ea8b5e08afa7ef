"""Sends the packets of captured pictures at the pacing rate, and retransmissions before them."""

from channel.arrays import Records
from channel.endpoints.headers import Headers
from channel.endpoints.rules import Schedule
from channel.endpoints.sender.state import NO_PACKET, Sender
from channel.jit import network_kernel, network_step, of_fixed_types
from channel.network.rules import NEVER, NS_PER_SECOND
from channel.network.transmissions import CALL, HEARTBEAT


@of_fixed_types
@network_kernel
def take_offer(
    state: Records, pictures: Records, packets: Records, new_pictures: Records, new_packets: Records
) -> bool:
    """Writes the headers of the next pictures and their packets, and returns whether they fit."""
    sender = state[0]
    has_room = sender.packets_queued + len(new_packets) <= len(packets)
    if not has_room or sender.pictures_captured + len(new_pictures) > len(pictures):
        return False
    for index in range(len(new_pictures)):
        pictures[sender.pictures_captured + index] = new_pictures[index]
    for index in range(len(new_packets)):
        packets[sender.packets_queued + index] = new_packets[index]
    sender.pictures_offered = sender.pictures_captured + len(new_pictures)
    sender.wants_key_picture = False
    return True


@network_step
def capture(sender: Sender, headers: Headers) -> None:
    """Gives the pacer the packets that can be sent once the next picture has been coded."""
    state = sender.state[0]
    picture = headers.pictures[state.pictures_captured]
    if picture.is_key:
        state.last_key_picture = state.pictures_captured
    state.packets_queued += picture.sendable_packets
    state.pictures_captured += 1


@network_step
def next_send_ns(sender: Sender, now_ns: int) -> int:
    """Returns when the pacer sends its next packet, or `NEVER` if it holds none."""
    state = sender.state[0]
    if state.first_to_resend == NO_PACKET and state.packets_sent == state.packets_queued:
        return NEVER
    return int(max(state.pacer_free_ns, now_ns))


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
    history.last_sent_ns = now_ns
    if copy.is_resent:
        state.first_to_resend = history.next_to_resend
        history.waits_for_resending = False
        history.was_resent = True
        copy.wire_bytes += sender.repair.retransmission.extra_bytes
    else:
        state.packets_sent += 1
        history.first_sent_ns = now_ns
    if not copy.is_lossless:
        pause_ns = 8 * NS_PER_SECOND * copy.wire_bytes / state.pacing_bitrate
        state.pacer_free_ns = now_ns + round(min(pause_ns, NEVER))
    _stamp(sender, now_ns, copy)
    _count(sender, copy, packet.segments > 0)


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
