"""Describes a bottleneck's capacity over time, as the bytes that it could have passed so far."""

import math
from typing import NamedTuple

import numpy as np

from channel.arrays import Floats, Integers
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_SECOND

# The last of some steps holds for this long, which is eleven days.
_FOR_EVER_NS = 10**15


class Capacity(NamedTuple):
    """A curve of bytes against time, in straight lines, which repeats after its last point.

    It begins at (0, 0), and neither coordinate ever falls. A vertical line is an instant at which
    so many bytes may pass. A curve without points is a link of unlimited capacity.
    """

    times_ns: Integers = np.empty(0, np.int64)
    total_bytes: Floats = np.empty(0)
    # The probability that a packet is lost if it leaves within each interval. It may be empty.
    losses: Floats = np.empty(0)
    # The point of the curve at which the call begins.
    offset_ns: int = 0
    # The delay each way that a packet gains if it leaves within each interval. It may be empty.
    delays_ns: Integers = np.empty(0, np.int64)

    @classmethod
    def of_rates(cls, durations_ns: Integers, bitrates: Floats) -> "Capacity":
        """Returns the curve that has each rate, in bit/s, for its duration."""
        passed = durations_ns * (bitrates / (8 * NS_PER_SECOND))
        return cls(np.append(0, np.cumsum(durations_ns)), np.append(0.0, np.cumsum(passed)))

    @classmethod
    def of_steps(cls, starts_ns: Integers, bitrates: Floats) -> "Capacity":
        """Returns the curve that changes to each rate at its time, and keeps the last one."""
        return cls.of_rates(np.diff(starts_ns, append=_FOR_EVER_NS), bitrates)

    @classmethod
    def of_opportunities(cls, times_ns: Integers, size: int, period_ns: int) -> "Capacity":
        """Returns the curve on which `size` bytes may pass at each of these instants."""
        instants, counts = np.unique(times_ns % period_ns, return_counts=True)
        totals = np.append(0.0, np.cumsum(counts * size))
        return cls(np.r_[0, instants.repeat(2), period_ns], totals.repeat(2))

    @property
    def is_limited(self) -> bool:
        return len(self.times_ns) > 0

    @property
    def period_ns(self) -> int:
        return int(self.times_ns[-1])

    @property
    def first_delay_ns(self) -> int:
        """The delay that the curve adds as the call begins."""
        if not len(self.delays_ns):
            return 0
        return int(self.delays_ns[self.times_ns.searchsorted(self.offset_ns, "right") - 1])

    def bitrates(self, edges_ns: Integers) -> Floats:
        """Returns the mean capacity in bit/s between each two of these times of the call."""
        cycles, within = np.divmod(edges_ns + self.offset_ns, self.period_ns)
        # Half a nanosecond earlier, an instant on an edge falls to the interval that begins there.
        totals = np.interp(within - 0.5, self.times_ns, self.total_bytes)
        passed = np.diff(cycles * self.total_bytes[-1] + totals)
        bitrates: Floats = 8 * NS_PER_SECOND * passed / np.diff(edges_ns)
        return bitrates


UNLIMITED_CAPACITY = Capacity()


@network_step
def bytes_before(capacity: Capacity, time_ns: int) -> float:
    """Returns how many bytes could have passed before this time of the call."""
    times = capacity.times_ns
    totals = capacity.total_bytes
    cycles, within = divmod(time_ns + capacity.offset_ns, times[-1])
    end = first_at_least(times, within)
    passed: float = totals[end]
    if times[end] > within:
        rate = (totals[end] - totals[end - 1]) / (times[end] - times[end - 1])
        passed = totals[end - 1] + rate * (within - times[end - 1])
    return float(cycles * totals[-1] + passed)


@network_step
def delay_at(capacity: Capacity, time_ns: int) -> int:
    """Returns the delay that the curve adds to a packet which leaves at this time of the call."""
    if not len(capacity.delays_ns):
        return 0
    within = (time_ns + capacity.offset_ns) % capacity.times_ns[-1]
    return int(capacity.delays_ns[first_at_least(capacity.times_ns, within + 1) - 1])


@network_step
def time_of_bytes(capacity: Capacity, total: float) -> tuple[int, int]:
    """Returns when `total` bytes could have passed, and in which interval of the curve."""
    times = capacity.times_ns
    totals = capacity.total_bytes
    cycles = math.ceil(total / totals[-1]) - 1
    if float(cycles) * times[-1] >= _FOR_EVER_NS:
        return NEVER, 0
    # The limits guard against rounding at either end of a cycle.
    within = min(max(total - cycles * totals[-1], 1e-6), totals[-1])
    end = first_at_least(totals, within)
    ns_per_byte = (times[end] - times[end - 1]) / (totals[end] - totals[end - 1])
    time_ns = times[end - 1] + round(ns_per_byte * (within - totals[end - 1]))
    return cycles * times[-1] + time_ns - capacity.offset_ns, end - 1


@network_step
def first_at_least(values: np.ndarray, wanted: float) -> int:
    """Returns the index of the first of these ascending values that is not below `wanted`."""
    low = 0
    high = len(values) - 1
    while low < high:
        middle = (low + high) // 2
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low
