"""Takes the packets that arrive, restores others by FEC, and finds the decodable pictures."""

from channel.arrays import Records
from channel.endpoints.headers import Headers
from channel.endpoints.receiver.key_requests import note_decodable
from channel.endpoints.receiver.nack import note_gap
from channel.endpoints.receiver.playout import add_decodable, is_given_up
from channel.endpoints.receiver.reports import judge_pictures, note_arrival
from channel.endpoints.receiver.state import Receiver
from channel.jit import network_step
from channel.network.return_path import ReturnPath
from channel.network.rules import NEVER
from channel.network.transmissions import HEARTBEAT


@network_step
def receive(
    receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, copy: Records
) -> None:
    """Takes the transmission that arrives now. It shows that all before it has been sent."""
    state = receiver.state[0]
    is_packet = copy.flow != HEARTBEAT
    state.pictures_known = max(state.pictures_known, copy.picture + is_packet)
    if is_packet:
        note_arrival(receiver, now_ns, copy)
        if not receiver.packets[copy.packet].is_received:
            _take_group(receiver, headers, now_ns, copy.packet)
    note_gap(receiver, headers, back, now_ns, copy.packet)
    state.packets_known = max(state.packets_known, copy.packet + is_packet)
    judge_pictures(receiver, headers, back, now_ns, copy.picture)


@network_step
def _take_group(receiver: Receiver, headers: Headers, now_ns: int, arrived: int) -> None:
    """Takes a packet, and the rest of its parity group if that can now be restored."""
    group = receiver.packets[arrived + headers.packets[arrived].to_group_start]
    group.group_arrivals += 1
    can_restore = group.group_arrivals == headers.packets[arrived].group_video_packets
    number = arrived
    while True:
        is_video = headers.packets[number].segments > 0
        if number == arrived or (is_video and not receiver.packets[number].is_received):
            receiver.packets[number].is_restored = number != arrived
            _take(receiver, headers, now_ns, number)
        number += headers.packets[number].to_next_in_group
        if number == arrived or not can_restore:
            return


@network_step
def _take(receiver: Receiver, headers: Headers, now_ns: int, number: int) -> None:
    """Records that the receiver has a packet, and gives it to its picture if that can use it."""
    state = receiver.state[0]
    header = headers.packets[number]
    packet = receiver.packets[number]
    packet.is_received = True
    packet.received_ns = now_ns
    if not header.segments:
        return
    is_reported = receiver.repair.reports_pictures and header.picture < state.pictures_judged
    is_late = is_reported or is_given_up(receiver, now_ns, header.picture)
    packet.is_in_time = header.is_lossless or not is_late
    state.packets_in_time += packet.is_in_time
    state.packets_late += not packet.is_in_time
    # A receiver that waits still decodes a picture that it has passed over, as others may need it.
    if not (packet.is_in_time or receiver.schedule.waits):
        return
    receiver.pictures[header.picture].packets += 1
    state.pictures_known = max(state.pictures_known, header.picture + 1)
    for picture in range(header.picture, state.pictures_known):
        if _has_become_decodable(receiver, headers, picture):
            receiver.pictures[picture].decodable_ns = now_ns
            add_decodable(receiver, picture)
            note_decodable(receiver, now_ns, picture)
        elif picture == header.picture:
            return


@network_step
def _has_become_decodable(receiver: Receiver, headers: Headers, number: int) -> bool:
    header = headers.pictures[number]
    picture = receiver.pictures[number]
    is_whole = header.segments and picture.packets == header.video_packets
    if not is_whole or picture.decodable_ns != NEVER:
        return False
    for index in range(len(header.references)):
        if header.references[index] < 0:
            break
        if receiver.pictures[header.references[index]].decodable_ns == NEVER:
            return False
    return True
