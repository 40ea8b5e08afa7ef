"""Shows the decodable pictures, and says when it is too late for a picture's packets.

A picture is shown when it is due, or as soon after that as it is decodable. It is due the play-out
delay after its capture, or when the jitter buffer says. Showing it passes over every earlier
picture for good. Unless the receiver `waits`, a picture's time is also the deadline for its
packets, so that it is shown on time or not at all.

Only whole pictures are shown here. What a concealing receiver makes of the others is found when the
call is scored, from the packets that were in time.
"""

from channel.arrays import Records
from channel.endpoints.headers import Headers
from channel.endpoints.receiver.jitter_buffer import buffer_due_ns, is_overtaken, note_shown
from channel.endpoints.receiver.state import Receiver
from channel.jit import network_step
from channel.network.rules import NEVER


@network_step
def deadline_ns(receiver: Receiver, number: int) -> int:
    """Returns the last moment at which a picture's packets are of use, or `NEVER` if it waits."""
    if receiver.schedule.waits:
        return NEVER
    return int(receiver.schedule.pictures[number].needed_ns + receiver.schedule.playout_delay_ns)


@network_step
def is_given_up(receiver: Receiver, now_ns: int, packet: Records) -> bool:
    """Returns whether a packet's deadline has passed, or a later picture has been shown."""
    schedule = receiver.schedule
    if schedule.waits:
        index = schedule.pictures[packet.picture].display_index
        return bool(index < receiver.state[0].last_shown_index or now_ns > schedule.end_ns)
    last_ns = deadline_ns(receiver, packet.picture) + packet.after_ns
    return bool(now_ns > min(last_ns, schedule.end_ns))


@network_step
def add_decodable(receiver: Receiver, number: int) -> None:
    """Lines up a picture that has become decodable, unless it has been passed over."""
    state = receiver.state[0]
    index = receiver.schedule.pictures[number].display_index
    state.last_decodable_index = max(state.last_decodable_index, index)
    if index > state.last_shown_index and (state.next_index < 0 or index < state.next_index):
        state.next_index = index


@network_step
def next_show_ns(receiver: Receiver, now_ns: int) -> int:
    """Returns when the next picture is shown, or `NEVER` if none is ready before the end."""
    state = receiver.state[0]
    schedule = receiver.schedule
    if state.next_index < 0:
        return NEVER
    time_ns = max(_due_ns(receiver, now_ns, schedule.display_order[state.next_index]), now_ns)
    return time_ns if time_ns <= schedule.end_ns else NEVER


@network_step
def _due_ns(receiver: Receiver, now_ns: int, number: int) -> int:
    if receiver.schedule.is_adaptive:
        return buffer_due_ns(receiver, now_ns, number)
    return int(receiver.schedule.pictures[number].captured_ns + receiver.schedule.playout_delay_ns)


@network_step
def show(receiver: Receiver, headers: Headers, now_ns: int) -> None:
    """Shows the picture that is lined up, and lines up the next decodable one."""
    state = receiver.state[0]
    schedule = receiver.schedule
    number = schedule.display_order[state.next_index]
    picture = receiver.pictures[number]
    picture.due_ns = _due_ns(receiver, now_ns, number)
    if not (schedule.is_adaptive and is_overtaken(receiver, headers, now_ns, number)):
        picture.shown_ns = now_ns
        if schedule.is_adaptive:
            note_shown(receiver, headers, now_ns, number)
    state.newest_shown = max(state.newest_shown, number)
    state.last_shown_index = state.next_index
    state.next_index = -1
    for index in range(state.last_shown_index + 1, state.last_decodable_index + 1):
        if receiver.pictures[schedule.display_order[index]].decodable_ns != NEVER:
            state.next_index = index
            return
