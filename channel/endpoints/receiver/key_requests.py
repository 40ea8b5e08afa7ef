"""Decides when the receiver asks for a key picture (PLI)."""

from channel.endpoints.headers import Headers
from channel.endpoints.receiver.state import Receiver
from channel.jit import network_step
from channel.network.return_path import KEY_REQUEST, ReturnPath, add_item, end_packet
from channel.network.rules import NEVER


@network_step
def request_key_picture(receiver: Receiver, back: ReturnPath, now_ns: int) -> None:
    """Asks for a key picture now, and sets the timer that asks again."""
    state = receiver.state[0]
    state.key_timer_ns = NEVER
    if now_ns >= receiver.schedule.duration_ns:
        # No picture is left to be coded.
        return
    add_item(back, now_ns, KEY_REQUEST, state.incomplete_picture, now_ns)
    end_packet(back)
    state.key_requests += 1
    state.key_timer_ns = now_ns + receiver.repair.key_requests.interval_ns


@network_step
def note_incomplete(
    receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, number: int
) -> None:
    """Acts on a picture that has turned out to be incomplete.

    A picture of an upper temporal layer needs no key picture, as the base layer does not use it.
    """
    state = receiver.state[0]
    picture = headers.pictures[number]
    if receiver.repair.key_requests.on_loss and picture.is_base_layer:
        is_awaiting_key = state.incomplete_picture >= 0 and not picture.is_key
        state.incomplete_picture = number
        if not is_awaiting_key:
            request_key_picture(receiver, back, now_ns)


@network_step
def note_decodable(receiver: Receiver, now_ns: int, number: int) -> None:
    """Stops asking, since a picture has become decodable, and starts the time-out anew."""
    state = receiver.state[0]
    if number >= state.incomplete_picture:
        state.incomplete_picture = -1
        state.key_timer_ns = min(now_ns + receiver.repair.key_requests.timeout_ns, NEVER)
