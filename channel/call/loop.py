"""Runs a call's events in the order of their times."""

from channel.call.control import Control
from channel.call.other_calls import next_other_ns, run_other
from channel.call.parts import CallParts
from channel.endpoints.receiver.arrivals import receive
from channel.endpoints.receiver.key_requests import fire_key_timer, restart_key_timeout
from channel.endpoints.receiver.nack import repeat_nacks
from channel.endpoints.receiver.playout import next_show_ns, show
from channel.endpoints.receiver.reports import (
    judge_pictures,
    judges_pictures,
    next_deadline_ns,
    send_report,
)
from channel.endpoints.receiver.state import Receiver
from channel.endpoints.sender.allocation import allocate
from channel.endpoints.sender.capture import capture, release
from channel.endpoints.sender.feedback import take_feedback
from channel.endpoints.sender.pacer import next_heartbeat_ns, next_send_ns, send, send_heartbeat
from channel.endpoints.sender.steered import (
    next_steered_ns,
    note_released,
    pass_on_report,
    send_steered,
)
from channel.endpoints.sender.steering import tick
from channel.jit import network_kernel, network_step
from channel.network.capacity import delay_at
from channel.network.competing import next_competing_ns, run_competing
from channel.network.path import (
    leave_bottleneck,
    needs_draws,
    next_arrival_ns,
    pop_arrival,
    transmit,
)
from channel.network.return_path import END_OF_REPORT, next_feedback_ns, pop_item
from channel.network.rules import NEVER

# These are the reasons why the loop returns to Python.
# Only a `CompiledSource` gives the last.
ENDED, NEEDS_PICTURE, NEEDS_DRAWS, NEEDS_ROOM, NEEDS_PACKET_ROOM = range(5)
# These are for a packet code in Python.
NEEDS_PARITY, HAS_REPORT_FOR_CODE = -1, -2

# These are the kinds of event. Those at the same instant happen in this order.
_DEPARTURE, _ARRIVAL, _FEEDBACK, _TICK, _SEND, _RELEASE, _CAPTURE, _HEARTBEAT = range(8)
_COMPETING, _OTHER_CALL, _DEADLINE, _SHOW, _NACK_TIMER, _KEY_TIMER, _REPORT_TIMER = range(8, 15)


@network_kernel
def run_events(parts: CallParts, control: Control | None, now_ns: int) -> tuple[int, int]:
    """Goes on from `now_ns` until the call ends, pauses or needs Python. Returns why, and when.

    Without `control`, numba leaves out all that would use it.
    """
    headers, sender, path, receiver, back = parts
    timer = _next_timer(receiver, now_ns)
    while True:
        time_ns, event = _earlier(_next_packet_event(parts, control, now_ns), timer[0], timer[1])
        if time_ns >= NEVER:
            return ENDED, now_ns
        if control is not None and time_ns >= control.pause_ns[0] and event >= _TICK:
            return ENDED, now_ns
        if not _has_room(parts, event):
            return NEEDS_ROOM, now_ns
        now_ns = time_ns
        if _is_for_receiver(event):
            back.state[0].added_delay_ns = delay_at(path.bottleneck.capacity, now_ns)
        if event == _DEPARTURE:
            if needs_draws(path):
                return NEEDS_DRAWS, now_ns
            leave_bottleneck(path, now_ns)
        elif event == _ARRIVAL:
            receive(receiver, headers, back, now_ns, path.transmissions[pop_arrival(path)])
        elif event == _FEEDBACK:
            while next_feedback_ns(back) == now_ns:
                item = back.items[pop_item(back)]
                take_feedback(sender, now_ns, item)
                if control is not None and item.kind == END_OF_REPORT:
                    pass_on_report(sender, control.controllers, now_ns)
                if item.kind == END_OF_REPORT and sender.state[0].python_takes_reports:
                    return HAS_REPORT_FOR_CODE, now_ns
        elif event == _TICK:
            if control is not None:
                tick(control.controllers, 0, sender.state[0].bucket, now_ns)
        elif event in (_RELEASE, _CAPTURE):
            if event == _CAPTURE:
                state = sender.state[0]
                if control is not None:
                    period_ns = receiver.schedule.period_ns
                    allocate(sender, headers, control.controllers, control.allocations, period_ns)
                if state.wants_key_picture or state.pictures_captured == state.pictures_offered:
                    return NEEDS_PICTURE, now_ns
                if state.pictures_captured == state.pictures_answered:
                    return NEEDS_PARITY, now_ns
                capture(sender, headers)
            release(sender, headers, receiver.schedule, now_ns)
            if control is not None:
                note_released(sender, control.controllers, now_ns)
        elif event < _DEADLINE:
            if _fill_next_copy(parts, control, now_ns, event):
                transmit(path, now_ns)
        elif event == _DEADLINE:
            end = receiver.state[0].pictures_judged + 1
            judge_pictures(receiver, headers, back, now_ns, end, True)
        elif event == _SHOW:
            show(receiver, headers, now_ns)
            restart_key_timeout(receiver, now_ns)
        elif event == _NACK_TIMER:
            repeat_nacks(receiver, headers, back, now_ns)
        elif event == _KEY_TIMER:
            fire_key_timer(receiver, back, now_ns)
        else:
            send_report(receiver, back, now_ns)
        if _is_for_receiver(event):
            timer = _next_timer(receiver, now_ns)


@network_step
def _next_packet_event(parts: CallParts, control: Control | None, now_ns: int) -> tuple[int, int]:
    """Returns the time, or `NEVER`, and the kind of the next event of the sender or the network."""
    _, sender, path, receiver, back = parts
    event = (path.bottleneck.state[0].departure_ns, _DEPARTURE)
    event = _earlier(event, next_arrival_ns(path), _ARRIVAL)
    event = _earlier(event, next_feedback_ns(back), _FEEDBACK)
    if control is None:
        event = _earlier(event, next_send_ns(sender, now_ns), _SEND)
    else:
        controllers, end_ns = control.controllers, receiver.schedule.duration_ns
        tick_ns = controllers.steerings[0].targets.tick_ns
        event = _earlier(event, tick_ns if tick_ns < end_ns else NEVER, _TICK)
        event = _earlier(event, next_steered_ns(sender, controllers, now_ns, end_ns), _SEND)
    event = _earlier(event, sender.state[0].release_ns, _RELEASE)
    times = receiver.schedule.pictures
    if sender.state[0].pictures_captured < len(times):
        event = _earlier(event, times[sender.state[0].pictures_captured].ready_ns, _CAPTURE)
    event = _earlier(event, next_heartbeat_ns(sender, now_ns), _HEARTBEAT)
    event = _earlier(event, next_competing_ns(path.competing), _COMPETING)
    if control is not None:
        event = _earlier(event, next_other_ns(control.other_calls), _OTHER_CALL)
    return event


@network_step
def _fill_next_copy(parts: CallParts, control: Control | None, now_ns: int, event: int) -> bool:
    """Lets a sender act. Returns whether it has filled in the path's next transmission."""
    headers, sender, path, receiver, _ = parts
    count = path.state[0].transmissions
    copy = path.transmissions[count]
    if event == _HEARTBEAT:
        send_heartbeat(sender, receiver.schedule, now_ns, copy)
    elif event == _COMPETING:
        return run_competing(path.competing, now_ns, path.transmissions[:count], copy)
    elif control is None:
        send(sender, headers, now_ns, copy)
    elif event == _SEND:
        send_steered(sender, headers, control.controllers, now_ns, copy)
    else:
        calls, sent = control.other_calls, path.transmissions[:count]
        return run_other(calls, control.controllers, sender.pacing, now_ns, sent, copy)
    return True


@network_step
def _next_timer(receiver: Receiver, now_ns: int) -> tuple[int, int]:
    """Returns the time and the kind of the receiver's next timer. Only its own events move that."""
    event = (next_deadline_ns(receiver, now_ns), _DEADLINE)
    event = _earlier(event, next_show_ns(receiver, now_ns), _SHOW)
    event = _earlier(event, receiver.state[0].nack_timer_ns, _NACK_TIMER)
    event = _earlier(event, receiver.state[0].key_timer_ns, _KEY_TIMER)
    return _earlier(event, receiver.state[0].report_timer_ns, _REPORT_TIMER)


@network_step
def _earlier(event: tuple[int, int], time_ns: int, kind: int) -> tuple[int, int]:
    return (time_ns, kind) if time_ns < event[0] else event


@network_step
def _is_for_receiver(event: int) -> bool:
    return event == _ARRIVAL or event >= _DEADLINE


@network_step
def _has_room(parts: CallParts, event: int) -> bool:
    """Returns whether the arrays suffice for the most that an event of this kind can add."""
    room = len(parts.path.transmissions)
    if not _is_for_receiver(event):
        return bool(parts.path.state[0].transmissions < room)
    sender = parts.sender.state[0]
    receiver = parts.receiver.state[0]
    back = parts.back.state[0]
    # An event asks for each packet at most once, and about each picture at most once.
    unjudged = sender.pictures_captured - receiver.pictures_judged
    packets = 4 + unjudged * judges_pictures(parts.receiver)
    unknown = sender.packets_sent - receiver.packets_known
    items = packets + unknown + receiver.missing_count + receiver.unreported_count
    return bool(
        (back.packets + packets <= room or not len(parts.back.is_lost))
        and back.items_sent - back.items_taken + items <= len(parts.back.items)
    )
