"""Finds why each picture of a call was not there in time.

A late picture is blamed on whatever kept its last packet longest: the pacer, the queue, the path's
jitter, or the wait for repair, which counts for what lost the packet. Any wait or drop while the
link had next to no capacity counts as an outage. A picture that waited for a reference takes that
one's cause, or, if it came in time and could never be decoded, waited for a key picture.
"""

from typing import NamedTuple

import numpy as np

from channel.arrays import Floats, Integers, Records
from channel.call.record import PathRecord
from channel.endpoints.headers import Headers
from channel.jit import network_kernel, network_step, of_fixed_types
from channel.network.capacity import Capacity, bytes_before
from channel.network.rules import NEVER, NS_PER_MS
from channel.network.transmissions import ARRIVES, CALL, DROPPED

CAUSES = LOSS, QUEUE, OUTAGE, PACER, KEY_PICTURE, PATH = range(6)
NO_CAUSE = -1

# In an outage the link passes, for at least so long, at most this share of its usual rate. That is
# its mean capacity, or the call's mean rate if that is less.
_OUTAGE_NS = 100 * NS_PER_MS
_OUTAGE_SHARE = 0.1
_OUTAGE_SLOTS = 2
_SLOT_NS = _OUTAGE_NS // _OUTAGE_SLOTS
# A long wait is sampled for outages at so many times.
_MOST_PARTS = 4
_NO_COPY = -1


class _Call(NamedTuple):
    """The parts of a `PathRecord` that the kernels read, and their scratch."""

    capacity: Capacity
    headers: Headers
    copies: Records
    packets: Records
    pictures: Records
    times: Records
    # Each packet's first copy, and after those each copy's next.
    links: Integers
    # The time that each cause has cost the packet which is being followed.
    costs_ns: Integers
    # The bytes that a limited link could have passed before each slot, or -1 until that is needed.
    passed_bytes: Floats
    wire_bits: int
    duration_ns: int
    least_delay_ns: int
    scored_after_ns: int
    waits: bool


def late_causes(path: PathRecord, least_delay_ns: int, scored_after_ns: int) -> Integers:
    """Returns each picture's cause in the order sent, or `NO_CAUSE` if it was shown on time.

    No packet's way takes less than `least_delay_ns`, but for jitter. A picture that is never shown
    is given up `scored_after_ns` after its capture.
    """
    schedule, copies = path.schedule, path.all_transmissions
    causes = np.empty(len(path.pictures), np.int64)
    records = path.capacity, path.headers, copies, path.packets, path.pictures, schedule.pictures
    links = np.empty(len(path.packets) + len(copies), np.int64)
    slots = path.capacity.is_limited * (schedule.end_ns // _SLOT_NS + _OUTAGE_SLOTS + 2)
    scratch = links, np.empty(len(CAUSES), np.int64), np.empty(slots)
    times_ns = schedule.duration_ns, least_delay_ns, scored_after_ns
    call = _Call(*records, *scratch, path.traffic.wire_bits, *times_ns, schedule.waits)
    _find_causes(call, causes)
    return causes


@of_fixed_types
@network_kernel
def _find_causes(call: _Call, causes: Integers) -> None:
    outage_rate = -1.0
    for number in range(len(causes)):
        picture = call.pictures[number]
        causes[number] = NO_CAUSE
        given_up_ns = call.times[number].captured_ns + call.scored_after_ns
        # The jitter buffer takes the first picture whenever it comes, but the viewer will not.
        due_ns = min(picture.due_ns, NEVER - 1 if number else given_up_ns)
        if picture.shown_ns <= due_ns or not call.headers.pictures[number].segments:
            continue
        if picture.decodable_ns == NEVER and picture.whole_ns <= given_up_ns:
            causes[number] = KEY_PICTURE
            continue
        if outage_rate < 0:
            _link_copies(call)
            outage_rate = _outage_rate(call)
            for slot in range(len(call.passed_bytes)):
                call.passed_bytes[slot] = -1
        culprit = number
        while causes[culprit] == NO_CAUSE and _awaited_reference(call, culprit) >= 0:
            culprit = _awaited_reference(call, culprit)
        cause = causes[culprit]
        causes[number] = _own_cause(call, culprit, outage_rate) if cause == NO_CAUSE else cause


@network_step
def _link_copies(call: _Call) -> None:
    links, packets = call.links, len(call.packets)
    for packet in range(packets):
        links[packet] = _NO_COPY
    for index in range(len(call.copies) - 1, -1, -1):
        copy = call.copies[index]
        if copy.flow == CALL and not copy.is_padding:
            links[packets + index], links[copy.packet] = links[copy.packet], index


@network_step
def _outage_rate(call: _Call) -> float:
    """Returns the highest capacity that counts as an outage, in bytes a nanosecond."""
    if not len(call.capacity.times_ns):
        return 0.0
    possible = bytes_before(call.capacity, call.duration_ns) - bytes_before(call.capacity, 0)
    return _OUTAGE_SHARE * min(possible, call.wire_bits / 8) / call.duration_ns


@network_step
def _awaited_reference(call: _Call, number: int) -> int:
    """Returns the reference that made a whole picture decodable, if it had to wait, or else -1."""
    picture = call.pictures[number]
    references = call.headers.pictures[number].references
    if picture.whole_ns < picture.decodable_ns < NEVER:
        for index in range(len(references)):
            if call.pictures[references[index]].decodable_ns == picture.decodable_ns:
                return int(references[index])
    return -1


@network_step
def _last_packet(call: _Call, number: int) -> int:
    """Returns the picture's packet that came latest for its time, or the first that never came."""
    end: int = min(call.headers.pictures[number].packets_end, len(call.packets))
    last, last_ns = end - 1, -NEVER
    for packet in range(end - 1, -1, -1):
        header, received = call.headers.packets[packet], call.packets[packet]
        if header.pictures and header.picture + header.pictures <= number:
            break
        came_ns = received.received_ns - header.after_ns if received.is_received else NEVER
        if header.pictures and came_ns >= last_ns:
            last, last_ns = packet, came_ns
    return last


@network_step
def _own_cause(call: _Call, number: int, outage_rate: float) -> int:
    """Follows the copies of a picture's last packet, and returns the cause that cost it most."""
    costs_ns = call.costs_ns
    for cause in range(len(costs_ns)):
        costs_ns[cause] = 0
    packet = _last_packet(call, number)
    header, received, index = call.headers.packets[packet], call.packets[packet], call.links[packet]
    now_ns = call.times[header.picture].ready_ns + header.after_ns
    came_ns = received.received_ns if received.is_received else NEVER
    end_ns = call.times[number].captured_ns + call.scored_after_ns
    due_ns = min(call.pictures[number].due_ns, end_ns)
    if not call.waits:
        end_ns = call.times[header.picture].needed_ns + header.after_ns + call.scored_after_ns
        due_ns = end_ns
    # With more time on the path than this, no sender or queue could have met the deadline.
    allowed_ns = NEVER if call.waits else due_ns - now_ns
    if call.least_delay_ns > allowed_ns:
        return PATH
    # A packet that never comes is waited for until its picture is given up.
    end_ns = end_ns if came_ns == NEVER else came_ns - call.least_delay_ns
    waiting_for = PACER
    while index != _NO_COPY and call.copies[index].sent_ns <= came_ns:
        copy = call.copies[index]
        _charge(call, waiting_for, now_ns, copy.sent_ns, outage_rate)
        now_ns = copy.sent_ns
        if copy.fate == DROPPED:
            waiting_for = OUTAGE if _is_outage(call, now_ns, outage_rate) else QUEUE
        else:
            now_ns = copy.left_ns if copy.left_ns != NEVER else max(end_ns, now_ns + 1)
            _charge(call, QUEUE, copy.sent_ns, now_ns, outage_rate)
            waiting_for = LOSS
        if copy.fate == ARRIVES:
            if copy.arrival_ns - now_ns > allowed_ns and not copy.is_resent:
                return PATH
            costs_ns[PATH] = copy.arrival_ns - now_ns - call.least_delay_ns
            end_ns = now_ns
            break
        if not copy.is_resent and now_ns + call.least_delay_ns <= due_ns:
            # This copy would have been in time, so its waits did no harm.
            costs_ns[PACER] = costs_ns[QUEUE] = costs_ns[OUTAGE] = 0
        index = call.links[len(call.packets) + index]
    _charge(call, waiting_for, now_ns, end_ns, outage_rate)
    # If nothing held it, the blame goes to the path, or to what lost it for good.
    worst = PATH if came_ns != NEVER else waiting_for
    for cause in range(len(costs_ns)):
        if costs_ns[cause] > max(costs_ns[worst], 0):
            worst = cause
    return worst


@network_step
def _charge(call: _Call, cause: int, start_ns: int, end_ns: int, outage_rate: float) -> None:
    """Adds a wait to the cost of its cause, or to that of outages where it lay in one."""
    parts = min(-((start_ns - end_ns) // _OUTAGE_NS), _MOST_PARTS)
    length_ns = (end_ns - start_ns) // max(parts, 1)
    for part in range(parts):
        is_outage = _is_outage(call, start_ns + part * length_ns + length_ns // 2, outage_rate)
        call.costs_ns[OUTAGE if is_outage else cause] += length_ns


@network_step
def _is_outage(call: _Call, time_ns: int, outage_rate: float) -> bool:
    """Returns whether the link passes next to nothing just before this time's slot, or after it."""
    if not len(call.passed_bytes):
        return False
    slot = min(time_ns // _SLOT_NS, len(call.passed_bytes) - _OUTAGE_SLOTS - 2)
    least = _passed(call, slot + 1 + _OUTAGE_SLOTS) - _passed(call, slot + 1)
    if slot >= _OUTAGE_SLOTS:
        least = min(least, _passed(call, slot) - _passed(call, slot - _OUTAGE_SLOTS))
    return least <= outage_rate * _OUTAGE_NS


@network_step
def _passed(call: _Call, slot: int) -> float:
    if call.passed_bytes[slot] < 0:
        call.passed_bytes[slot] = bytes_before(call.capacity, slot * _SLOT_NS)
    return float(call.passed_bytes[slot])
