"""Takes the packets that arrive, restores others by FEC, and finds the decodable pictures."""

from channel.arrays import Records
from channel.endpoints.headers import NO_SYMBOL, Headers
from channel.endpoints.receiver.jitter_buffer import note_whole
from channel.endpoints.receiver.key_requests import note_decodable, note_first_whole, note_packet
from channel.endpoints.receiver.nack import note_gap
from channel.endpoints.receiver.playout import add_decodable, is_given_up
from channel.endpoints.receiver.reports import judge_pictures, note_arrival
from channel.endpoints.receiver.state import Receiver
from channel.fec.elimination import restored_source, take_parity, take_source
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
    if is_packet:
        note_arrival(receiver, now_ns, copy)
    if copy.is_padding:
        return
    state.pictures_known = max(state.pictures_known, copy.picture + is_packet)
    if is_packet:
        if not copy.is_resent:
            note_packet(receiver, headers, now_ns, copy.picture)
        if not receiver.packets[copy.packet].is_received:
            _take_new(receiver, headers, back, now_ns, copy.packet)
    note_gap(receiver, headers, back, now_ns, copy.packet)
    state.packets_known = max(state.packets_known, copy.packet + is_packet)
    judge_pictures(receiver, headers, back, now_ns, copy.picture, False)


@network_step
def _take_new(
    receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, arrived: int
) -> None:
    """Takes a packet that was lacking, and then those that it lets the packet code restore."""
    header, decoder = headers.packets[arrived], receiver.decoder
    count = 0
    if header.is_parity:
        count = take_parity(decoder, receiver.covers, header.symbol)
    elif header.symbol != NO_SYMBOL:
        count = take_source(decoder, header.symbol)
    for index in range(-1, count):
        number = arrived
        if index >= 0:
            number = receiver.covers.sources[restored_source(decoder, index)].packet
        if not receiver.packets[number].is_received:
            receiver.packets[number].is_restored = number != arrived
            _take(receiver, headers, back, now_ns, number)


@network_step
def _take(receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, number: int) -> None:
    """Records that the receiver has a packet, and gives it to its pictures if they can use it."""
    state = receiver.state[0]
    header = headers.packets[number]
    packet = receiver.packets[number]
    packet.is_received = True
    packet.received_ns = now_ns
    if header.is_parity:
        return
    is_reported = receiver.repair.reports_are_final and header.picture < state.pictures_judged
    is_late = is_reported or is_given_up(receiver, now_ns, header)
    packet.is_in_time = header.is_lossless or not is_late
    state.packets_in_time += packet.is_in_time
    state.packets_late += not packet.is_in_time
    # A receiver that waits still decodes a picture that it has passed over, as others may need it.
    if not (packet.is_in_time or receiver.schedule.waits):
        return
    for carried in range(header.picture, header.picture + header.pictures):
        picture = receiver.pictures[carried]
        picture.packets += 1
        picture.was_asked_for |= packet.requests > 0
        state.pictures_known = max(state.pictures_known, carried + 1)
        if picture.packets == headers.pictures[carried].video_packets:
            _take_whole(receiver, headers, back, now_ns, carried)


@network_step
def _take_whole(
    receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, number: int
) -> None:
    """Acts on a picture that has all its packets, and on those that have been waiting for it."""
    state = receiver.state[0]
    receiver.pictures[number].whole_ns = now_ns
    if not state.pictures_whole:
        note_first_whole(receiver, headers, back, now_ns, number)
    state.pictures_whole += 1
    if receiver.schedule.is_adaptive:
        note_whole(receiver, now_ns, number)
    for picture in range(number, state.pictures_known):
        if _has_become_decodable(receiver, headers, picture):
            receiver.pictures[picture].decodable_ns = now_ns
            add_decodable(receiver, picture)
            note_decodable(receiver, picture)
        elif picture == number:
            return


@network_step
def _has_become_decodable(receiver: Receiver, headers: Headers, number: int) -> bool:
    header = headers.pictures[number]
    picture = receiver.pictures[number]
    if picture.whole_ns == NEVER or picture.decodable_ns != NEVER:
        return False
    for index in range(len(header.references)):
        if header.references[index] < 0:
            break
        if receiver.pictures[header.references[index]].decodable_ns == NEVER:
            return False
    return True
