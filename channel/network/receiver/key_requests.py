"""Decides when the receiver asks for a key picture."""

from channel.jit import network_step
from channel.network.path import end_message, send_request
from channel.network.rules import NEVER
from channel.network.state import KEY_REQUEST, State


@network_step
def request_key_picture(state: State) -> None:
    """Asks for a key picture now, and sets the timer that asks again."""
    counters = state.counters[0]
    counters.key_timer_ns = NEVER
    if counters.now_ns >= state.schedule.last_ns:
        # No picture is left to be coded.
        return
    send_request(state, KEY_REQUEST, counters.broken_picture)
    end_message(state)
    counters.key_requests += 1
    counters.key_timer_ns = counters.now_ns + state.repair.key_requests.interval_ns


@network_step
def note_incomplete(state: State, number: int) -> None:
    """Acts on a picture that has turned out to be incomplete.

    A picture of an upper temporal layer needs no key picture, as the base layer does not use it.
    """
    counters = state.counters[0]
    picture = state.pictures[number]
    if state.repair.key_requests.on_loss and picture.is_base_layer:
        is_awaiting_key = counters.broken_picture >= 0 and not picture.is_key
        counters.broken_picture = number
        if not is_awaiting_key:
            request_key_picture(state)


@network_step
def note_decodable(state: State, number: int) -> None:
    """Stops asking, since a picture has become decodable, and starts the time-out anew."""
    counters = state.counters[0]
    if number >= counters.broken_picture:
        counters.broken_picture = -1
        counters.key_timer_ns = min(counters.now_ns + state.repair.key_requests.timeout_ns, NEVER)
