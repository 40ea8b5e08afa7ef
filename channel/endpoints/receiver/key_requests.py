"""Decides when the receiver asks for a key picture (PLI)."""

from channel.endpoints.headers import Headers
from channel.endpoints.receiver.state import Receiver
from channel.jit import network_step
from channel.network.return_path import KEY_REQUEST, ReturnPath, add_item, end_packet
from channel.network.rules import NEVER, NS_PER_SECOND

# With no packet for so long, the receiver takes the stream to be paused and asks for nothing.
_PAUSED_AFTER_NS = 5 * NS_PER_SECOND


@network_step
def request_key_picture(receiver: Receiver, back: ReturnPath, now_ns: int) -> None:
    """Asks for a key picture, unless no picture is left to be coded."""
    state = receiver.state[0]
    if now_ns < receiver.schedule.duration_ns:
        add_item(back, now_ns, KEY_REQUEST, state.incomplete_picture, now_ns)
        end_packet(back)
        state.key_requests += 1


@network_step
def fire_key_timer(receiver: Receiver, back: ReturnPath, now_ns: int) -> None:
    """Asks for a key picture if that can help, and sets the timer anew."""
    state = receiver.state[0]
    rules = receiver.repair.key_requests
    is_arriving = now_ns - state.last_key_packet_ns < rules.interval_ns
    is_paused = now_ns - state.last_packet_ns >= _PAUSED_AFTER_NS
    # A long latency holds back a picture that could be shown, and no key picture would change that.
    is_held_back = state.next_index >= 0
    if rules.on_loss or not (is_arriving or is_paused or is_held_back):
        request_key_picture(receiver, back, now_ns)
    is_urgent = rules.on_loss or state.last_shown_index < 0
    state.key_timer_ns = now_ns + (rules.interval_ns if is_urgent else rules.timeout_ns)
    if now_ns >= receiver.schedule.duration_ns:
        state.key_timer_ns = NEVER


@network_step
def note_packet(receiver: Receiver, headers: Headers, now_ns: int, picture: int) -> None:
    """Notes that a packet of this picture has come. As in libwebrtc, resent ones do not count."""
    state = receiver.state[0]
    state.last_packet_ns = now_ns
    if headers.pictures[picture].is_key:
        state.last_key_packet_ns = now_ns


@network_step
def note_first_whole(
    receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, number: int
) -> None:
    """Asks at once if the first picture to be whole is no key picture, as libwebrtc does."""
    if receiver.repair.key_requests.timeout_ns != NEVER and not headers.pictures[number].is_key:
        request_key_picture(receiver, back, now_ns)


@network_step
def restart_key_timeout(receiver: Receiver, now_ns: int) -> None:
    """Starts the time-out anew, since a picture has been shown."""
    timeout_ns = receiver.repair.key_requests.timeout_ns
    if timeout_ns != NEVER:
        receiver.state[0].key_timer_ns = now_ns + timeout_ns


@network_step
def note_incomplete(
    receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, number: int
) -> None:
    """Acts on a picture that has turned out to be incomplete.

    A picture of an upper temporal layer needs no key picture, as the base layer does not use it.
    """
    state = receiver.state[0]
    picture = headers.pictures[number]
    if receiver.repair.key_requests.on_loss and picture.temporal_layer == 0:
        is_awaiting_key = state.incomplete_picture >= 0 and not picture.is_key
        state.incomplete_picture = number
        if not is_awaiting_key:
            fire_key_timer(receiver, back, now_ns)


@network_step
def note_decodable(receiver: Receiver, number: int) -> None:
    """Stops asking about an incomplete picture, if this one is no older."""
    state = receiver.state[0]
    if 0 <= state.incomplete_picture <= number:
        state.incomplete_picture = -1
        state.key_timer_ns = NEVER
