"""Handles the sender's events: a picture is captured, the pacer sends, or a request comes back."""

from channel.jit import network_step
from channel.network.path import transmit
from channel.network.rules import NEVER
from channel.network.state import KEY_REQUEST, NACK, NO_PACKET, State

# The sender keeps a packet for at least so many round trips.
_HISTORY_ROUND_TRIPS = 3


@network_step
def capture(state: State) -> None:
    """Gives the pacer the packets that the next picture releases."""
    counters = state.counters[0]
    picture = state.pictures[counters.pictures_captured]
    if picture.is_key:
        counters.last_key_picture = counters.pictures_captured
    counters.packets_released += picture.releases
    counters.pictures_captured += 1
    _announce_end(state)


@network_step
def next_send_ns(state: State) -> int:
    """Returns when the pacer sends its next packet, or `NEVER` if it holds none."""
    counters = state.counters[0]
    if counters.first_to_resend == NO_PACKET and counters.packets_sent == counters.packets_released:
        return NEVER
    return max(counters.pacer_free_ns, counters.now_ns)  # type: ignore[no-any-return]


@network_step
def send(state: State) -> None:
    """Sends the pacer's next packet. Retransmissions go first."""
    counters = state.counters[0]
    is_resent = counters.first_to_resend != NO_PACKET
    number = counters.first_to_resend if is_resent else counters.packets_sent
    packet = state.packets[number]
    wire_bytes = packet.wire_bytes
    if is_resent:
        counters.first_to_resend = packet.next_to_resend
        packet.waits_for_resending = False
        packet.resent_ns = counters.now_ns
        wire_bytes += state.repair.retransmission.extra_bytes
    else:
        counters.packets_sent += 1
        packet.sent_ns = counters.now_ns
    transmit(state, number, wire_bytes, is_resent)
    if not packet.is_protected:
        counters.pacer_free_ns = counters.now_ns + round(wire_bytes * state.path.pacer_ns_per_byte)
    if not is_resent:
        _announce_end(state)


@network_step
def _announce_end(state: State) -> None:
    """Once all has been sent, sets when a packet of one more picture would arrive."""
    counters = state.counters[0]
    is_all_captured = counters.pictures_captured == len(state.pictures)
    if is_all_captured and counters.packets_sent == counters.packets_released:
        left_ns = max(state.schedule.last_ns, counters.now_ns, counters.last_left_ns)
        counters.end_arrival_ns = max(left_ns + state.path.delay_ns, counters.last_arrival_ns)


@network_step
def take_request(state: State) -> None:
    """Acts on the next request that has come back."""
    counters = state.counters[0]
    request = state.requests[counters.first_request]
    counters.first_request += 1
    if request.kind == NACK:
        _take_nack(state, request.subject)
    elif request.kind == KEY_REQUEST:
        _take_key_request(state, request.subject)
    else:
        counters.pictures_reported = request.subject


@network_step
def _take_nack(state: State, number: int) -> None:
    counters = state.counters[0]
    packet = state.packets[number]
    history_ns = state.repair.retransmission.history_ns
    kept_ns = max(history_ns, _HISTORY_ROUND_TRIPS * counters.round_trip_ns)
    is_forgotten = counters.now_ns - packet.sent_ns > kept_ns
    is_on_its_way = counters.now_ns - packet.resent_ns < counters.round_trip_ns
    if is_forgotten or is_on_its_way or packet.waits_for_resending:
        return
    packet.waits_for_resending = True
    packet.next_to_resend = NO_PACKET
    if counters.first_to_resend == NO_PACKET:
        counters.first_to_resend = number
    else:
        state.packets[counters.last_to_resend].next_to_resend = number
    counters.last_to_resend = number


@network_step
def _take_key_request(state: State, broken_picture: int) -> None:
    counters = state.counters[0]
    rules = state.repair.key_requests
    is_answered = rules.on_loss and counters.last_key_picture > broken_picture
    if not is_answered and counters.now_ns - counters.key_honoured_ns >= rules.gap_ns:
        counters.key_honoured_ns = counters.now_ns
        counters.wants_key_picture = True
