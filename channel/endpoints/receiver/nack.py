"""Keeps the receiver's list of missing packets, and asks for them (NACK)."""

from channel.endpoints.headers import Headers
from channel.endpoints.receiver.key_requests import request_key_picture
from channel.endpoints.receiver.playout import deadline_ns
from channel.endpoints.receiver.state import Receiver
from channel.jit import network_step
from channel.network.return_path import NACK, ReturnPath, add_item, end_packet
from channel.network.rules import NEVER


@network_step
def note_gap(receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, end: int) -> None:
    """Asks for the video packets below the number `end` that were not yet known to be missing."""
    state = receiver.state[0]
    rules = receiver.repair.retransmission
    if end <= state.packets_known or not rules.max_requests:
        return
    _forget_unwanted(receiver, headers, now_ns)
    first_new = state.missing_count
    for number in range(state.packets_known, end):
        if not headers.packets[number].is_parity and _is_wanted(receiver, headers, now_ns, number):
            receiver.missing[state.missing_count] = number
            state.missing_count += 1
    if state.missing_count > rules.max_missing:
        state.missing_count = 0
        request_key_picture(receiver, back, now_ns)
    elif state.missing_count > first_new:
        if rules.asks_at_once:
            for index in range(first_new, state.missing_count):
                _ask_for(receiver, back, now_ns, receiver.missing[index])
            end_packet(back)
        if state.nack_timer_ns == NEVER:
            # If it has not asked yet, a tick at this very instant counts.
            _set_timer(receiver, now_ns if rules.asks_at_once else now_ns - 1)


@network_step
def repeat_nacks(receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int) -> None:
    """Asks for the packets that are still missing, when the timer fires."""
    state = receiver.state[0]
    _forget_unwanted(receiver, headers, now_ns)
    rules = receiver.repair.retransmission
    # A real round trip is never just so many ticks. A request at that very tick would always fall
    # within the sender's margin, and be ignored.
    wait_ns = state.round_trip_ns + (rules.margin_ns > 0) if rules.awaits_answer else 0
    has_asked = False
    for index in range(state.missing_count):
        packet = receiver.packets[receiver.missing[index]]
        if not packet.requests or now_ns - packet.asked_ns >= wait_ns:
            _ask_for(receiver, back, now_ns, receiver.missing[index])
            has_asked = True
    if has_asked:
        end_packet(back)
    state.nack_timer_ns = NEVER
    if state.missing_count:
        _set_timer(receiver, now_ns)


@network_step
def _set_timer(receiver: Receiver, after_ns: int) -> None:
    """Sets the timer to its first tick after this time. It ticks at multiples of its interval."""
    state = receiver.state[0]
    rules = receiver.repair.retransmission
    interval_ns = max(rules.interval_ns, round(rules.interval_round_trips * state.round_trip_ns))
    state.nack_timer_ns = (after_ns // interval_ns + 1) * interval_ns


@network_step
def _ask_for(receiver: Receiver, back: ReturnPath, now_ns: int, number: int) -> None:
    receiver.packets[number].asked_ns = now_ns
    receiver.packets[number].requests += 1
    add_item(back, now_ns, NACK, number, now_ns)


@network_step
def _forget_unwanted(receiver: Receiver, headers: Headers, now_ns: int) -> None:
    """Takes the packets that have arrived, or have been given up, off the list."""
    state = receiver.state[0]
    kept = 0
    for index in range(state.missing_count):
        if _is_wanted(receiver, headers, now_ns, receiver.missing[index]):
            receiver.missing[kept] = receiver.missing[index]
            kept += 1
    state.missing_count = kept


@network_step
def _is_wanted(receiver: Receiver, headers: Headers, now_ns: int, number: int) -> bool:
    """Returns whether the receiver lacks this packet, and it is still worth asking for."""
    state = receiver.state[0]
    rules = receiver.repair.retransmission
    packet = receiver.packets[number]
    if packet.is_received or packet.requests >= rules.max_requests:
        return False
    header = headers.packets[number]
    if receiver.schedule.waits:
        # This goes by the order of sending: a B picture that was passed over may be a reference.
        return bool(header.picture >= state.newest_shown and now_ns <= receiver.schedule.end_ns)
    last_ns = deadline_ns(receiver, header.picture) + header.after_ns
    return bool(now_ns + rules.only_in_time * state.round_trip_ns <= last_ns)
