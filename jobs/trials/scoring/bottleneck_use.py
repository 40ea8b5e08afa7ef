"""Measures a call at its bottleneck: its share of the capacity, and its packets' time there."""

import math
from typing import NamedTuple

import numpy as np

from channel.jit import network_kernel, of_fixed_types
from channel.network.capacity import Capacity, bytes_before
from channel.network.rules import NEVER, NS_PER_MS
from channel.network.transmissions import CALL, DROPPED, FIRST_COMPETING
from codec.base.arrays import Integers, Records
from jobs.trials.record import CallRecord


class BottleneckUse(NamedTuple):
    """A call's columns of these names. The defaults are those of unlimited capacity."""

    utilisation: float = math.nan
    queue_ms_p50: float = 0.0
    queue_ms_p95: float = 0.0
    kbps_competing: float = math.nan


_UNLIMITED = BottleneckUse()


def bottleneck_use(record: CallRecord, has_competing: bool) -> BottleneckUse:
    """Returns the figures of a call, over all its paths together.

    The share is of what could have passed while pictures were being captured. A packet's time runs
    until its last byte has left, or until the call ends if it never does.
    """
    if not (record.paths and record.paths[0].capacity.is_limited):
        return _UNLIMITED
    clock = record.clock
    end_ns = int(clock.captured_ns[-1]) + clock.scored_after_ns
    times_ns = np.empty(sum(len(path.all_transmissions) for path in record.paths), np.int64)
    count, used_bytes, competing_bytes, capacity_bytes = 0, 0, 0, 0.0
    for path in record.paths:
        count, used, competing, possible = _measure(
            path.all_transmissions, path.capacity, clock.duration_ns, end_ns, times_ns, count
        )
        used_bytes += used
        competing_bytes += competing
        capacity_bytes += possible
    times_ns = times_ns[:count]
    times_ns.sort()
    return BottleneckUse(
        used_bytes / capacity_bytes if capacity_bytes else math.nan,
        _quantile(times_ns, 0.5) / NS_PER_MS,
        _quantile(times_ns, 0.95) / NS_PER_MS,
        8 * competing_bytes * NS_PER_MS / clock.duration_ns if has_competing else math.nan,
    )


@of_fixed_types
@network_kernel
def _measure(
    copies: Records,
    capacity: Capacity,
    duration_ns: int,
    end_ns: int,
    times_ns: Integers,
    count: int,
) -> tuple[int, int, int, float]:
    """Appends to the `count` times, and returns their new count.

    With it come the bytes that the call and the other flows got through, and the capacity.
    """
    used_bytes = competing_bytes = 0
    for index in range(len(copies)):
        copy = copies[index]
        if copy.flow == CALL and copy.fate != DROPPED:
            times_ns[count] = (end_ns if copy.left_ns == NEVER else copy.left_ns) - copy.sent_ns
            count += 1
            used_bytes += copy.wire_bytes * (copy.left_ns < duration_ns)
        elif copy.flow >= FIRST_COMPETING and copy.fate != DROPPED:
            competing_bytes += copy.wire_bytes * (copy.left_ns < duration_ns)
    capacity_bytes = bytes_before(capacity, duration_ns) - bytes_before(capacity, 0)
    return count, used_bytes, competing_bytes, capacity_bytes


def _quantile(ascending: Integers, share: float) -> float:
    """Returns what `np.quantile` would, which takes longer than a short call does, or else NaN."""
    if not len(ascending):
        return math.nan
    below, fraction = divmod(share * (len(ascending) - 1), 1)
    neighbours: list[int] = ascending[int(below) : int(below) + 2].tolist()
    return neighbours[0] + (neighbours[-1] - neighbours[0]) * fraction
