"""Acts on the feedback that reaches the sender."""

from channel.arrays import Records
from channel.endpoints.round_trip import smoothed
from channel.endpoints.sender.history import forget_old_packets
from channel.endpoints.sender.parity import follow_report
from channel.endpoints.sender.state import NO_PACKET, Sender
from channel.jit import network_step
from channel.network.return_path import ARRIVAL, KEY_REQUEST, NACK, PICTURE_REPORT


@network_step
def take_feedback(sender: Sender, now_ns: int, item: Records) -> None:
    """Acts on one item of a feedback packet."""
    state = sender.state[0]
    if item.kind == ARRIVAL:
        sender.sent_packets[item.subject].arrival_ns = item.time_ns
        state.last_arrived = item.subject
        state.report_end = max(state.report_end, item.subject + 1)
    elif item.kind == NACK:
        _take_nack(sender, now_ns, item.subject)
    elif item.kind == KEY_REQUEST:
        _take_key_request(sender, now_ns, item.subject)
    elif item.kind == PICTURE_REPORT:
        state.pictures_reported = item.subject
    else:
        _end_report(sender, now_ns, item.subject, item.time_ns)


@network_step
def _end_report(sender: Sender, now_ns: int, first_sequence: int, sent_ns: int) -> None:
    """Measures the round trip of the last packet reported, less the time that its report waited."""
    state = sender.state[0]
    last = sender.sent_packets[state.last_arrived]
    sample_ns = now_ns - last.sent_ns - (sent_ns - last.arrival_ns)
    state.round_trip_ns = smoothed(state.round_trip_ns, sample_ns)
    follow_report(sender, now_ns, first_sequence)
    state.report_first = first_sequence
    state.report_sent_ns = sent_ns
    state.report_received_ns = now_ns


@network_step
def _take_nack(sender: Sender, now_ns: int, number: int) -> None:
    """Queues a packet to be resent, unless it has been forgotten or a copy is on its way."""
    state = sender.state[0]
    history = sender.history[number]
    forget_old_packets(sender, now_ns)
    on_its_way_ns = state.round_trip_ns + sender.repair.retransmission.margin_ns
    is_on_its_way = history.was_resent and now_ns - history.sent_ns < on_its_way_ns
    if number < state.oldest_kept or is_on_its_way or history.waits_for_resending:
        return
    history.waits_for_resending = True
    history.next_to_resend = NO_PACKET
    if state.first_to_resend == NO_PACKET:
        state.first_to_resend = number
    else:
        sender.history[state.last_to_resend].next_to_resend = number
    state.last_to_resend = number


@network_step
def _take_key_request(sender: Sender, now_ns: int, incomplete_picture: int) -> None:
    state = sender.state[0]
    rules = sender.repair.key_requests
    is_answered = rules.on_loss and state.last_key_picture > incomplete_picture
    if not is_answered and now_ns - state.key_honoured_ns >= rules.gap_ns:
        state.key_honoured_ns = now_ns
        state.wants_key_picture = True
