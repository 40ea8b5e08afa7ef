"""Takes a packet through the queue, the bottleneck, the channel and the delay, and requests back.

The order is that of libwebrtc's test network, so a packet that the channel loses has used capacity.
The queue is first in, first out, and so a packet's whole fate is known as soon as it is sent.
"""

from channel.arrays import Records
from channel.jit import network_step
from channel.network.capacity import bytes_before, time_of_bytes
from channel.network.rules import NEVER
from channel.network.state import ARRIVES, DROPPED, LOST, State


@network_step
def transmit(state: State, number: int, wire_bytes: int, is_resent: bool) -> None:
    """Sends a copy of the packet with this number now, and records what becomes of it."""
    counters = state.counters[0]
    index = counters.transmissions
    copy = state.transmissions[index]
    copy.packet = number
    copy.wire_bytes = wire_bytes
    copy.is_resent = is_resent
    copy.sent_ns = counters.now_ns
    copy.left_ns = counters.now_ns
    copy.arrival_ns = NEVER
    copy.is_queued = False
    if state.packets[number].is_protected:
        copy.fate = ARRIVES
        copy.arrival_ns = counters.now_ns + state.path.delay_ns
    elif _has_room(state, wire_bytes):
        _propagate(state, copy, _enqueue(state, copy))
    else:
        copy.fate = DROPPED
    counters.transmissions += 1
    if copy.fate == ARRIVES:
        counters.last_arrival_ns = max(counters.last_arrival_ns, copy.arrival_ns)
        _push_in_flight(state, index)


@network_step
def _has_room(state: State, wire_bytes: int) -> bool:
    """Takes the packets that have left out of the queue, and returns whether one more fits."""
    counters = state.counters[0]
    while counters.queue_head < counters.transmissions:
        oldest = state.transmissions[counters.queue_head]
        if oldest.is_queued:
            if oldest.left_ns > counters.now_ns:
                break
            counters.queued_bytes -= oldest.wire_bytes
            counters.queued_packets -= 1
        counters.queue_head += 1
    fits_by_size: bool = counters.queued_bytes + wire_bytes <= state.path.queue_bytes
    return fits_by_size and counters.queued_packets < state.path.queue_packets


@network_step
def _enqueue(state: State, copy: Records) -> int:
    """Sets when the copy leaves the bottleneck, and returns that piece of the capacity's curve."""
    counters = state.counters[0]
    piece = 0
    if len(state.capacity.times_ns):
        # Capacity that passed while the queue was empty is gone.
        start = max(counters.served_bytes, bytes_before(state.capacity, counters.now_ns))
        counters.served_bytes = start + copy.wire_bytes
        left_ns, piece = time_of_bytes(state.capacity, counters.served_bytes)
        copy.left_ns = max(left_ns, counters.now_ns)
        copy.is_queued = True
        counters.queued_bytes += copy.wire_bytes
        counters.queued_packets += 1
    counters.last_left_ns = copy.left_ns
    return piece


@network_step
def _propagate(state: State, copy: Records, piece: int) -> None:
    """Decides whether the channel loses the copy, and otherwise when it arrives."""
    counters = state.counters[0]
    draws = state.draws
    draw = counters.channel_draws
    counters.channel_draws += 1
    is_lost = draws.is_lost[draw] or copy.left_ns == NEVER
    if is_lost or (len(draws.chances) and draws.chances[draw] < state.capacity.losses[piece]):
        copy.fate = LOST
        return
    jitter_ns = draws.jitter_ns[draw] if len(draws.jitter_ns) else 0
    copy.fate = ARRIVES
    copy.arrival_ns = copy.left_ns + max(state.path.delay_ns + jitter_ns, 0)
    if not state.path.reorders:
        copy.arrival_ns = max(copy.arrival_ns, counters.last_arrival_ns)


@network_step
def _arrives_before(state: State, first: int, second: int) -> bool:
    first_ns = state.transmissions[first].arrival_ns
    second_ns = state.transmissions[second].arrival_ns
    return bool(first_ns < second_ns or (first_ns == second_ns and first < second))


@network_step
def _push_in_flight(state: State, index: int) -> None:
    heap = state.in_flight
    at = state.counters[0].in_flight
    state.counters[0].in_flight += 1
    while at and _arrives_before(state, index, heap[(at - 1) // 2]):
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = index


@network_step
def pop_in_flight(state: State) -> int:
    """Removes the transmission that arrives next from those in flight, and returns its index."""
    heap = state.in_flight
    state.counters[0].in_flight -= 1
    count = state.counters[0].in_flight
    first: int = heap[0]
    last = heap[count]
    at = 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and _arrives_before(state, heap[child + 1], heap[child]):
            child += 1
        if _arrives_before(state, last, heap[child]):
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return first


@network_step
def send_request(state: State, kind: int, subject: int) -> None:
    """Adds a request to the message that is being sent back, unless that message gets lost."""
    counters = state.counters[0]
    is_lost = state.draws.is_return_lost
    if len(is_lost) and is_lost[counters.messages]:
        return
    request = state.requests[counters.end_request]
    request.arrival_ns = counters.now_ns + state.path.delay_ns
    request.kind = kind
    request.subject = subject
    counters.end_request += 1


@network_step
def end_message(state: State) -> None:
    """Ends a message. Its requests arrive together, or are lost together."""
    state.counters[0].messages += 1
