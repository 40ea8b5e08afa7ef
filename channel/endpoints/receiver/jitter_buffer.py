"""Chooses when each picture is shown, as libwebrtc's adaptive jitter buffer does.

A picture is due when `extrapolator.py` expects it to arrive, plus a hold. The hold grows by each
picture's lateness, up to the estimate of `jitter.py`, and falls to that at once. Decoding and
rendering take no time here, so the buffer leaves no room for them.
"""

from channel.endpoints.headers import Headers
from channel.endpoints.receiver.extrapolator import add_arrival, expected_arrival
from channel.endpoints.receiver.jitter import add_picture, add_retransmitted, jitter_estimate
from channel.endpoints.receiver.state import Receiver
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS

# A picture that is so late is dropped, if a later one can be decoded without it.
_DROPPED_AFTER_NS = 5 * NS_PER_MS
# No picture is held for longer, however wild the line through the first few arrivals is.
_LONGEST_HOLD_NS = 10_000 * NS_PER_MS


@network_step
def note_whole(receiver: Receiver, now_ns: int, number: int) -> None:
    """Takes a picture whose last packet has just come."""
    if not receiver.pictures[number].was_asked_for:
        stamp = receiver.schedule.pictures[number].ready_ns / NS_PER_MS
        add_arrival(receiver.state[0].extrapolator, stamp, now_ns / NS_PER_MS)


@network_step
def buffer_due_ns(receiver: Receiver, now_ns: int, number: int) -> int:
    """Returns when a decodable picture is to be shown. The very first is shown at once."""
    state = receiver.state[0]
    schedule = receiver.schedule
    if state.last_shown_index < 0 or not state.extrapolator.pictures:
        return now_ns
    stamp = (schedule.pictures[number].captured_ns + schedule.reordering_ns) / NS_PER_MS
    due_ns = round(NS_PER_MS * expected_arrival(state.extrapolator, stamp)) + state.hold_ns
    return int(min(due_ns, receiver.pictures[number].decodable_ns + _LONGEST_HOLD_NS))


@network_step
def is_overtaken(receiver: Receiver, headers: Headers, now_ns: int, number: int) -> bool:
    """Returns whether a picture is late, and a later one needs only what has been shown."""
    state = receiver.state[0]
    if now_ns - receiver.pictures[number].due_ns < _DROPPED_AFTER_NS:
        return False
    for index in range(state.next_index + 1, state.last_decodable_index + 1):
        later = receiver.schedule.display_order[index]
        if receiver.pictures[later].decodable_ns == NEVER:
            continue
        references = headers.pictures[later].references
        for place in range(len(references)):
            if references[place] < 0:
                return True
            if receiver.pictures[references[place]].shown_ns == NEVER:
                break
    return False


@network_step
def note_shown(receiver: Receiver, headers: Headers, now_ns: int, number: int) -> None:
    """Learns from a picture that is being shown, and sets the hold for the next."""
    state = receiver.state[0]
    picture = receiver.pictures[number]
    now = now_ns / NS_PER_MS
    if picture.was_asked_for:
        add_retransmitted(state.jitter, now)
        return
    delay = (picture.whole_ns - receiver.schedule.pictures[number].ready_ns) / NS_PER_MS
    add_picture(state.jitter, now, delay, headers.pictures[number].video_bytes)
    target_ns = round(
        NS_PER_MS * jitter_estimate(state.jitter, now, state.round_trip_ns / NS_PER_MS)
    )
    grown_ns = state.hold_ns + now_ns - picture.due_ns
    state.hold_ns = target_ns if state.jitter.pictures == 1 else min(grown_ns, target_ns)
