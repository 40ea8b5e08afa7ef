"""Queues the packets of every flow, first in and first out, and serves them at the capacity."""

from typing import NamedTuple

import numpy as np

from channel.arrays import Records, record_of
from channel.jit import network_step
from channel.network.capacity import Capacity, bytes_before, time_of_bytes
from channel.network.codel import CODEL, drops_head
from channel.network.rules import NEVER, PathRules
from channel.network.transmissions import CALL, DROPPED, QUEUED


class Bottleneck(NamedTuple):
    """The queue holds no packets of its own: it is the path's transmissions that are `QUEUED`."""

    capacity: Capacity
    state: Records


_STATE = np.dtype(
    [
        ("queued_bytes", np.int64),
        ("queued_packets", np.int64),
        # The transmission that is being served, when its last byte leaves, and in which interval
        # of the capacity's curve that is.
        ("head", np.int64),
        ("departure_ns", np.int64),
        ("interval", np.int64),
        # How many bytes the link could have passed by then.
        ("served_bytes", np.float64),
        ("call_packets_dropped", np.int64),
        ("codel", CODEL),
    ]
)


def new_bottleneck(capacity: Capacity) -> Bottleneck:
    return Bottleneck(capacity, record_of(_STATE, departure_ns=NEVER))


@network_step
def enqueue(bottleneck: Bottleneck, rules: PathRules, transmissions: Records, index: int) -> None:
    """Queues the transmission that is being sent, or drops it if the queue is full.

    One that `is_lossless` is never dropped, but takes its room and its time as any other.
    """
    state = bottleneck.state[0]
    copy = transmissions[index]
    is_too_large = state.queued_bytes + copy.wire_bytes > rules.queue_bytes
    if (is_too_large or state.queued_packets >= rules.queue_packets) and not copy.is_lossless:
        _drop(state, copy)
        return
    copy.fate = QUEUED
    state.queued_bytes += copy.wire_bytes
    state.queued_packets += 1
    if state.queued_packets == 1:
        _serve(bottleneck, transmissions, index, copy.sent_ns)


@network_step
def dequeue(bottleneck: Bottleneck, rules: PathRules, transmissions: Records) -> tuple[int, int]:
    """Lets the head leave. Returns its index, and the interval of the capacity's curve."""
    state = bottleneck.state[0]
    index, interval, now_ns = state.head, state.interval, state.departure_ns
    transmissions[index].left_ns = now_ns
    state.queued_bytes -= transmissions[index].wire_bytes
    state.queued_packets -= 1
    state.departure_ns = NEVER
    following = index
    while state.queued_packets:
        following += 1
        copy = transmissions[following]
        if copy.fate != QUEUED:
            continue
        bytes_behind = state.queued_bytes - copy.wire_bytes
        may_drop = rules.has_codel and not copy.is_lossless
        if not (may_drop and drops_head(state.codel, now_ns, now_ns - copy.sent_ns, bytes_behind)):
            _serve(bottleneck, transmissions, following, now_ns)
            break
        state.queued_bytes = bytes_behind
        state.queued_packets -= 1
        _drop(state, copy)
    return index, interval


@network_step
def _drop(state: Records, copy: Records) -> None:
    copy.fate = DROPPED
    state.call_packets_dropped += copy.flow == CALL


@network_step
def _serve(bottleneck: Bottleneck, transmissions: Records, index: int, now_ns: int) -> None:
    state = bottleneck.state[0]
    state.head = index
    state.departure_ns = now_ns
    if len(bottleneck.capacity.times_ns):
        copy = transmissions[index]
        # Capacity that passed while the queue was empty is gone.
        start = max(state.served_bytes, bytes_before(bottleneck.capacity, copy.sent_ns))
        state.served_bytes = start + copy.wire_bytes
        left_ns, state.interval = time_of_bytes(bottleneck.capacity, state.served_bytes)
        state.departure_ns = max(left_ns, now_ns)
