"""Makes the receiver's reports: of when each packet arrived, and of which pictures are whole."""

from channel.arrays import Records
from channel.endpoints.headers import Headers
from channel.endpoints.receiver.key_requests import note_incomplete
from channel.endpoints.receiver.playout import deadline_ns
from channel.endpoints.receiver.state import Receiver
from channel.endpoints.round_trip import smoothed
from channel.jit import network_step
from channel.network.return_path import (
    ARRIVAL,
    END_OF_REPORT,
    PICTURE_REPORT,
    ReturnPath,
    add_item,
    end_packet,
)
from channel.network.rules import NEVER


@network_step
def note_arrival(receiver: Receiver, now_ns: int, copy: Records) -> None:
    """Measures the round trip by a packet's echo, and keeps its arrival for the next report."""
    state = receiver.state[0]
    interval_ns = receiver.repair.report_interval_ns
    if interval_ns == NEVER:
        return
    if copy.echo_ns != NEVER:
        state.round_trip_ns = smoothed(state.round_trip_ns, now_ns - copy.echo_ns)
    if not state.unreported_count:
        ticks = (now_ns - state.report_phase_ns) // interval_ns + 1
        state.report_timer_ns = state.report_phase_ns + ticks * interval_ns
    arrival = receiver.unreported[state.unreported_count]
    arrival.sequence = copy.sequence
    arrival.arrival_ns = now_ns
    state.unreported_count += 1
    # A packet that was overtaken takes the report back to its own number.
    state.report_first = min(state.report_first, copy.sequence)
    state.report_end = max(state.report_end, copy.sequence + 1)


@network_step
def send_report(receiver: Receiver, back: ReturnPath, now_ns: int) -> None:
    """Reports the arrivals since the last report, when the timer fires."""
    state = receiver.state[0]
    for index in range(state.unreported_count):
        arrival = receiver.unreported[index]
        add_item(back, now_ns, ARRIVAL, arrival.sequence, arrival.arrival_ns)
    add_item(back, now_ns, END_OF_REPORT, state.report_first, now_ns)
    end_packet(back)
    state.unreported_count = 0
    state.report_first = state.report_end
    state.report_timer_ns = NEVER


@network_step
def next_deadline_ns(receiver: Receiver, now_ns: int) -> int:
    """Returns when the oldest picture that has not been judged must be, or `NEVER`."""
    number = receiver.state[0].pictures_judged
    if not judges_pictures(receiver) or number == len(receiver.pictures):
        return NEVER
    return max(deadline_ns(receiver, number), now_ns)


@network_step
def judge_pictures(
    receiver: Receiver, headers: Headers, back: ReturnPath, now_ns: int, end: int, is_due: bool
) -> None:
    """Judges, in order, the pictures below the number `end`, and any whole ones that follow.

    Unless it `is_due`, an incomplete picture is not judged while its parity is yet to come.

    A picture report holds only their count. The verdict on a picture never changes, so the sender
    is shown that later, for the pictures that have been counted.
    """
    if not judges_pictures(receiver):
        return
    state = receiver.state[0]
    first = state.pictures_judged
    for number in range(first, max(state.pictures_known, end)):
        if receiver.pictures[number].packets < headers.pictures[number].video_packets:
            awaits_parity = state.packets_known < headers.pictures[number].parity_end
            if number >= end or (awaits_parity and not is_due):
                break
            receiver.pictures[number].was_incomplete = True
            note_incomplete(receiver, headers, back, now_ns, number)
        state.pictures_judged += 1
    if receiver.repair.reports_pictures and state.pictures_judged > first:
        add_item(back, now_ns, PICTURE_REPORT, state.pictures_judged, now_ns)
        end_packet(back)


@network_step
def judges_pictures(receiver: Receiver) -> bool:
    """Returns whether the receiver tells the sender of incomplete pictures."""
    return receiver.repair.reports_pictures or receiver.repair.key_requests.on_loss
