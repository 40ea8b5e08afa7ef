"""Runs a call's events in the order of their times."""

from channel.jit import network_kernel, network_step
from channel.network.receiver.arrivals import close_pictures, closes_pictures, receive, receive_end
from channel.network.receiver.key_requests import request_key_picture
from channel.network.receiver.nack import repeat_nacks
from channel.network.rules import NEVER
from channel.network.sender import capture, next_send_ns, send, take_request
from channel.network.state import State

# These are the reasons why the loop returns to Python.
ENDED, NEEDS_PICTURE, NEEDS_KEY_PICTURE, NEEDS_ROOM = range(4)

# These are the kinds of event. Those at the same instant happen in this order.
_ARRIVAL, _REQUEST, _SEND, _CAPTURE, _END, _DEADLINE, _NACK_TIMER, _KEY_TIMER = range(8)


@network_kernel
def run_events(state: State) -> int:
    """Goes on from where the call stands until it ends or needs something, and says which."""
    counters = state.counters[0]
    while True:
        time_ns, event = _next_event(state)
        if time_ns >= NEVER:
            return ENDED
        if not _has_room(state):
            return NEEDS_ROOM
        counters.now_ns = time_ns
        if event == _ARRIVAL:
            receive(state)
        elif event == _REQUEST:
            take_request(state)
        elif event == _SEND:
            send(state)
        elif event == _CAPTURE:
            if counters.wants_key_picture:
                counters.wants_key_picture = False
                return NEEDS_KEY_PICTURE
            if counters.pictures_captured == counters.pictures_offered:
                return NEEDS_PICTURE
            capture(state)
        elif event == _END:
            receive_end(state)
        elif event == _DEADLINE:
            close_pictures(state, counters.pictures_closed + 1)
        elif event == _NACK_TIMER:
            repeat_nacks(state)
        else:
            request_key_picture(state)


@network_step
def _next_event(state: State) -> tuple[int, int]:
    """Returns the time and the kind of the next event. The time is `NEVER` if there is none."""
    counters = state.counters[0]
    times = state.schedule.pictures
    event = (NEVER, _ARRIVAL)
    if counters.in_flight:
        event = (state.transmissions[state.in_flight[0]].arrival_ns, _ARRIVAL)
    if counters.first_request < counters.end_request:
        event = _earlier(event, state.requests[counters.first_request].arrival_ns, _REQUEST)
    event = _earlier(event, next_send_ns(state), _SEND)
    if counters.pictures_captured < len(times):
        event = _earlier(event, times[counters.pictures_captured].ready_ns, _CAPTURE)
    event = _earlier(event, counters.end_arrival_ns, _END)
    if closes_pictures(state) and counters.pictures_closed < counters.pictures_captured:
        event = _earlier(event, times[counters.pictures_closed].due_ns, _DEADLINE)
    event = _earlier(event, counters.nack_timer_ns, _NACK_TIMER)
    return _earlier(event, counters.key_timer_ns, _KEY_TIMER)


@network_step
def _earlier(event: tuple[int, int], time_ns: int, kind: int) -> tuple[int, int]:
    return (time_ns, kind) if time_ns < event[0] else event


@network_step
def _has_room(state: State) -> bool:
    """Returns whether the arrays, and the draws, suffice for the most that one event can add."""
    counters = state.counters[0]
    # An event asks for each packet at most once, and about each picture at most once.
    unknown = counters.packets_sent - counters.packets_known
    messages = (
        counters.pictures_captured - counters.pictures_closed if closes_pictures(state) else 0
    )
    messages += 3
    requests = counters.missing_count + unknown + messages
    return bool(
        max(counters.transmissions, counters.channel_draws) < len(state.transmissions)
        and counters.messages + messages <= len(state.transmissions)
        and counters.end_request + requests <= len(state.requests)
    )
