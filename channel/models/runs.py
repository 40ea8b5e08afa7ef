"""Independent events, drawn by the gaps between them; and bursts."""

import math

import numpy as np

from channel.arrays import NOWHERE, Integers

# Errors belong to two bursts if at least so many good bits lie between (Côté 1999, 8.4.2).
BURST_GUARD = 8
# Longer than any stream, and short enough that sums of many cannot overflow.
_FOR_EVER = 2.0**42


def waits(exponentials: np.ndarray, chance: float) -> Integers:
    """Geometric numbers from 1 up: the steps until something of this chance happens."""
    hazard = -math.log1p(-chance) if chance < 1 else math.inf
    with np.errstate(divide="ignore", over="ignore"):
        steps: Integers = np.minimum(exponentials / hazard, _FOR_EVER).astype(np.int64) + 1
    return steps


def independent_events(random: np.random.Generator, chance: float, length: int) -> Integers:
    """Which of so many places are hit, in time proportional to the hits."""
    found, last = [NOWHERE], -1
    while chance and last < length:
        expected = (length - last) * chance
        count = int(expected + 4 * math.sqrt(expected)) + 1
        found.append(last + np.cumsum(waits(random.standard_exponential(count), chance)))
        last = int(found[-1][-1])
    events = np.concatenate(found)
    return events[: np.searchsorted(events, length)]


def mean_burst(errors: Integers) -> float:
    """From a burst's first error to its last, in bits.

    >>> mean_burst(np.array([3, 4, 12, 21]))
    5.5
    """
    gaps = np.diff(errors)
    within = gaps <= BURST_GUARD
    return float(1 + gaps[within].sum() / (1 + np.count_nonzero(~within))) if len(errors) else 0.0
