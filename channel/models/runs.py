"""Draws independent events by the gaps between them, and measures error bursts."""

import math

import numpy as np

from channel.arrays import NO_POSITIONS, Integers

# Errors belong to two bursts if at least so many good bits lie between (Côté 1999, 8.4.2).
BURST_GUARD = 8
# This is longer than any stream, and short enough that sums of many cannot overflow.
_FOR_EVER = 2.0**42


def geometric_waits(exponentials: np.ndarray, chance: float) -> Integers:
    """Turns standard exponential draws into geometric ones, which count from 1.

    Each is the number of steps until an event that has this `chance` at every step.
    """
    hazard = -math.log1p(-chance) if chance < 1 else math.inf
    with np.errstate(divide="ignore", over="ignore"):
        steps: Integers = np.minimum(exponentials / hazard, _FOR_EVER).astype(np.int64) + 1
    return steps


def independent_events(random: np.random.Generator, chance: float, length: int) -> Integers:
    """Returns the sorted positions, below `length`, that are hit with this `chance` each.

    The time taken is proportional to the number of hits.
    """
    found = [NO_POSITIONS]
    last = -1
    while chance and last < length:
        expected = (length - last) * chance
        count = int(expected + 4 * math.sqrt(expected)) + 1
        found.append(last + np.cumsum(geometric_waits(random.standard_exponential(count), chance)))
        last = int(found[-1][-1])
    events = np.concatenate(found)
    return events[: np.searchsorted(events, length)]


def mean_burst(errors: Integers) -> float:
    """Returns the mean length of a burst in bits, from its first error to its last.

    >>> mean_burst(np.array([3, 4, 12, 21]))
    5.5
    """
    gaps = np.diff(errors)
    within = gaps <= BURST_GUARD
    return float(1 + gaps[within].sum() / (1 + np.count_nonzero(~within))) if len(errors) else 0.0
