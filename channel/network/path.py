"""Takes packets forwards: through the bottleneck, then the channel's losses, then the delay.

The order is that of libwebrtc's test network, so a packet that the channel loses has used capacity.
"""

from typing import NamedTuple

import numpy as np

from channel.arrays import Flags, Floats, Integers, Records
from channel.jit import network_step
from channel.network.bottleneck import Bottleneck, dequeue, enqueue
from channel.network.capacity import delay_at
from channel.network.competing import deliver_competing
from channel.network.loss_curve import curve_loses
from channel.network.rules import NEVER, PathRules
from channel.network.transmissions import ARRIVES, FIRST_COMPETING, LOST

# The last two are the loss curve's.
_CHANNEL_STATE = np.dtype(
    [(name, np.int64) for name in ("draws_used", "intervals_begun", "has_lost")]
)
PATH_STATE = np.dtype(
    [
        ("transmissions", np.int64),
        ("in_flight", np.int64),
        ("last_arrival_ns", np.int64),
        # The call's packets meet the channel apart from the competing flows', so that schemes pair.
        ("own", _CHANNEL_STATE),
        ("others", _CHANNEL_STATE),
    ]
)


class Draws(NamedTuple):
    """The draws for packets, as they leave the bottleneck. Unneeded ones are empty."""

    is_lost: Flags
    jitter_ns: Integers
    # Uniform numbers: for the loss curve, and for the losses that a capacity trace states.
    for_curve: Floats
    for_trace: Floats


class Path(NamedTuple):
    """The way forwards."""

    rules: PathRules
    state: Records
    bottleneck: Bottleneck
    # The `LOSS_INTERVAL` records of a channel that depends on the time, or none.
    loss_curve: Records
    draws: Draws
    # The flows that share the bottleneck, and the draws for all their packets.
    competing: Records
    competing_draws: Draws
    # All that has been sent, in that order.
    transmissions: Records
    # The indices of those that are past the bottleneck, as a binary heap by their time of arrival.
    in_flight: Integers


@network_step
def transmit(path: Path, now_ns: int) -> None:
    """Takes the next of the `transmissions`, whose header has just been filled in."""
    state = path.state[0]
    index = state.transmissions
    state.transmissions += 1
    copy = path.transmissions[index]
    copy.sent_ns = now_ns
    copy.left_ns = copy.arrival_ns = NEVER
    enqueue(path.bottleneck, path.rules, path.transmissions, index)


@network_step
def needs_draws(path: Path) -> bool:
    """Returns whether the packet that leaves next takes a draw, and none is left."""
    state = path.state[0]
    copy = path.transmissions[path.bottleneck.state[0].head]
    if copy.flow >= FIRST_COMPETING:
        return bool(state.others.draws_used == len(path.competing_draws.is_lost))
    return bool(state.own.draws_used == len(path.draws.is_lost) and not copy.is_lossless)


@network_step
def leave_bottleneck(path: Path, now_ns: int) -> None:
    """Decides the fate of the packet that leaves now: whether it is lost, or when it arrives."""
    state = path.state[0]
    index, interval = dequeue(path.bottleneck, path.rules, path.transmissions)
    copy = path.transmissions[index]
    added_ns = delay_at(path.bottleneck.capacity, now_ns)
    delay_ns = path.rules.delay_ns + added_ns
    if copy.flow >= FIRST_COMPETING:
        copy.fate = LOST
        if not _is_lost(path, state.others, path.competing_draws, now_ns, interval):
            copy.fate = ARRIVES
            deliver_competing(path.competing, copy, added_ns)
        return
    if copy.is_lossless:
        arrival_ns = max(now_ns + delay_ns, state.last_arrival_ns)
    elif _is_lost(path, state.own, path.draws, now_ns, interval):
        copy.fate = LOST
        return
    else:
        jitters_ns = path.draws.jitter_ns
        jitter_ns = jitters_ns[state.own.draws_used - 1] if len(jitters_ns) else 0
        arrival_ns = now_ns + max(delay_ns + jitter_ns, 0)
        if not path.rules.reorders:
            arrival_ns = max(arrival_ns, state.last_arrival_ns)
    _deliver(path, index, arrival_ns)


@network_step
def _is_lost(path: Path, channel: Records, draws: Draws, now_ns: int, interval: int) -> bool:
    """Takes the next draw. Returns whether the channel loses the packet, or the trace does."""
    draw = channel.draws_used
    channel.draws_used += 1
    is_lost = draws.is_lost[draw]
    if len(path.loss_curve):
        is_lost = curve_loses(path.loss_curve, channel, now_ns, draws.for_curve[draw])
    trace_losses = path.bottleneck.capacity.losses
    return bool(is_lost or (len(trace_losses) and draws.for_trace[draw] < trace_losses[interval]))


@network_step
def next_arrival_ns(path: Path) -> int:
    """Returns when the next packet reaches the receiver, or `NEVER` if none is on its way."""
    if not path.state[0].in_flight:
        return NEVER
    return int(path.transmissions[path.in_flight[0]].arrival_ns)


@network_step
def pop_arrival(path: Path) -> int:
    """Removes the transmission that arrives next from those in flight, and returns its index."""
    heap = path.in_flight
    path.state[0].in_flight -= 1
    count = path.state[0].in_flight
    first: int = heap[0]
    last = heap[count]
    at = 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and _arrives_before(path, heap[child + 1], heap[child]):
            child += 1
        if _arrives_before(path, last, heap[child]):
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return first


@network_step
def _deliver(path: Path, index: int, arrival_ns: int) -> None:
    """Puts a transmission among those in flight."""
    state = path.state[0]
    path.transmissions[index].fate = ARRIVES
    path.transmissions[index].arrival_ns = arrival_ns
    state.last_arrival_ns = max(state.last_arrival_ns, arrival_ns)
    heap = path.in_flight
    at = state.in_flight
    state.in_flight += 1
    while at and _arrives_before(path, index, heap[(at - 1) // 2]):
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = index


@network_step
def _arrives_before(path: Path, first: int, second: int) -> bool:
    first_ns = path.transmissions[first].arrival_ns
    second_ns = path.transmissions[second].arrival_ns
    return bool(first_ns < second_ns or (first_ns == second_ns and first < second))
