"""Handles the packets that arrive: restores others by FEC, and finds the decodable pictures."""

from channel.jit import network_step
from channel.network.path import end_message, pop_in_flight, send_request
from channel.network.receiver.key_requests import note_decodable, note_incomplete
from channel.network.receiver.nack import note_gap
from channel.network.rules import NEVER
from channel.network.state import REPORT, State

# Each packet moves the estimate of the round trip by one part in so many, as in RFC 6298.
_ROUND_TRIP_SMOOTHING = 8


@network_step
def receive(state: State) -> None:
    """Takes the transmission that arrives now."""
    counters = state.counters[0]
    copy = state.transmissions[pop_in_flight(state)]
    packet = state.packets[copy.packet]
    round_trip_ns = counters.now_ns - copy.sent_ns + state.path.delay_ns
    counters.round_trip_ns += (round_trip_ns - counters.round_trip_ns) // _ROUND_TRIP_SMOOTHING
    counters.newest_picture = max(counters.newest_picture, packet.picture)
    if packet.received_ns == NEVER:
        _take(state, copy.packet)
        _restore_group(state, copy.packet)
    note_gap(state, copy.packet)
    counters.packets_known = max(counters.packets_known, copy.packet + 1)
    close_pictures(state, packet.picture)


@network_step
def receive_end(state: State) -> None:
    """Learns that all has been sent, as the receiver would from a packet of one more picture.

    The channel may lose that packet like any other. Another then follows a frame period later.
    """
    counters = state.counters[0]
    counters.end_arrival_ns = NEVER
    counters.channel_draws += 1
    if state.draws.is_lost[counters.channel_draws - 1]:
        if counters.now_ns < state.schedule.end_ns:
            counters.end_arrival_ns = counters.now_ns + state.schedule.last_ns // len(
                state.pictures
            )
        return
    note_gap(state, counters.packets_sent)
    counters.packets_known = counters.packets_sent
    close_pictures(state, len(state.pictures))


@network_step
def _restore_group(state: State, arrived: int) -> None:
    """Counts a packet towards its parity group, and restores the group if that is now possible."""
    leader = state.packets[arrived + state.packets[arrived].to_leader]
    leader.shortfall -= 1
    if leader.shortfall:
        return
    number = arrived + state.packets[arrived].to_next_member
    while number != arrived:
        member = state.packets[number]
        if member.is_video and member.received_ns == NEVER:
            member.is_restored = True
            _take(state, number)
        number += member.to_next_member


@network_step
def _take(state: State, number: int) -> None:
    """Records that the receiver has a packet, and gives it to its picture if it is in time."""
    counters = state.counters[0]
    packet = state.packets[number]
    packet.received_ns = counters.now_ns
    is_late = counters.now_ns > state.schedule.pictures[packet.picture].due_ns
    is_reported = state.repair.reports and packet.picture < counters.pictures_closed
    if not packet.is_video or ((is_late or is_reported) and not packet.is_protected):
        return
    packet.is_in_time = True
    state.pictures[packet.picture].lacking -= 1
    counters.newest_picture = max(counters.newest_picture, packet.picture)
    if _decode_if_possible(state, packet.picture):
        for later in range(packet.picture + 1, counters.newest_picture + 1):
            _decode_if_possible(state, later)


@network_step
def _decode_if_possible(state: State, number: int) -> bool:
    """Marks a picture as decodable if it has just become so, and returns whether it has."""
    counters = state.counters[0]
    picture = state.pictures[number]
    if picture.lacking or not picture.segments or picture.decodable_ns != NEVER:
        return False
    for at in range(state.references.shape[1]):
        reference = state.references[number, at]
        if reference < 0:
            break
        if state.pictures[reference].decodable_ns == NEVER:
            return False
    picture.decodable_ns = counters.now_ns
    counters.newest_decodable = max(counters.newest_decodable, number)
    note_decodable(state, number)
    return True


@network_step
def closes_pictures(state: State) -> bool:
    """Returns whether the receiver tells the sender which pictures are incomplete."""
    return state.repair.reports or state.repair.key_requests.on_loss


@network_step
def close_pictures(state: State, end: int) -> None:
    """Judges, in order, the pictures below the number `end`, and any whole ones that follow."""
    if not closes_pictures(state):
        return
    counters = state.counters[0]
    first = counters.pictures_closed
    while counters.pictures_closed < counters.pictures_captured:
        if state.pictures[counters.pictures_closed].lacking:
            if counters.pictures_closed >= end:
                break
            note_incomplete(state, counters.pictures_closed)
        counters.pictures_closed += 1
    if state.repair.reports and counters.pictures_closed > first:
        send_request(state, REPORT, counters.pictures_closed)
        end_message(state)
