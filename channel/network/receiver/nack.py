"""Keeps the receiver's list of missing packets, and asks for them."""

from channel.jit import network_step
from channel.network.path import end_message, send_request
from channel.network.receiver.key_requests import request_key_picture
from channel.network.rules import NEVER
from channel.network.state import NACK, State


@network_step
def note_gap(state: State, end: int) -> None:
    """Asks for the video packets below the number `end` that were not yet known to be missing."""
    counters = state.counters[0]
    rules = state.repair.retransmission
    first = counters.packets_known
    if end <= first or not rules.max_requests:
        return
    _forget_settled(state)
    first_new = counters.missing_count
    for number in range(first, end):
        if state.packets[number].is_video and _is_wanted(state, number):
            state.missing[counters.missing_count] = number
            counters.missing_count += 1
    if counters.missing_count > rules.max_missing:
        counters.missing_count = 0
        request_key_picture(state)
    elif counters.missing_count > first_new:
        for at in range(first_new, counters.missing_count):
            _ask_for(state, state.missing[at])
        end_message(state)
        if counters.nack_timer_ns == NEVER:
            _set_timer(state)


@network_step
def repeat_nacks(state: State) -> None:
    """Asks again for the packets that are still missing, when the timer fires."""
    counters = state.counters[0]
    _forget_settled(state)
    wait_ns = counters.round_trip_ns if state.repair.retransmission.awaits_answer else 0
    has_asked = False
    for at in range(counters.missing_count):
        if counters.now_ns - state.packets[state.missing[at]].asked_ns >= wait_ns:
            _ask_for(state, state.missing[at])
            has_asked = True
    if has_asked:
        end_message(state)
    counters.nack_timer_ns = NEVER
    if counters.missing_count:
        _set_timer(state)


@network_step
def _set_timer(state: State) -> None:
    """Sets the timer to its next tick. It ticks at the multiples of its interval."""
    counters = state.counters[0]
    rules = state.repair.retransmission
    interval_ns = max(rules.interval_ns, round(rules.interval_round_trips * counters.round_trip_ns))
    counters.nack_timer_ns = (counters.now_ns // interval_ns + 1) * interval_ns


@network_step
def _ask_for(state: State, number: int) -> None:
    state.packets[number].asked_ns = state.counters[0].now_ns
    state.packets[number].requests += 1
    send_request(state, NACK, number)


@network_step
def _forget_settled(state: State) -> None:
    """Takes the packets that have arrived, or have been given up, off the list."""
    counters = state.counters[0]
    for picture in range(counters.newest_decodable, counters.newest_shown, -1):
        is_decodable = state.pictures[picture].decodable_ns != NEVER
        if is_decodable and state.schedule.pictures[picture].earliest_ns <= counters.now_ns:
            counters.newest_shown = picture
            break
    kept = 0
    for at in range(counters.missing_count):
        if _is_wanted(state, state.missing[at]):
            state.missing[kept] = state.missing[at]
            kept += 1
    counters.missing_count = kept


@network_step
def _is_wanted(state: State, number: int) -> bool:
    """Returns whether the receiver lacks this packet, and it is still worth asking for."""
    counters = state.counters[0]
    rules = state.repair.retransmission
    packet = state.packets[number]
    if packet.received_ns != NEVER or packet.requests >= rules.max_requests:
        return False
    due_ns = state.schedule.pictures[packet.picture].due_ns
    if due_ns == NEVER:
        is_passed_over = packet.picture < counters.newest_shown
        return bool(not is_passed_over and counters.now_ns <= state.schedule.end_ns)
    return bool(counters.now_ns + rules.only_in_time * counters.round_trip_ns <= due_ns)
