"""Writes the built-in traces of capacity, which come from a model and from no real network.

The logarithm of the rate is the sum of two Gauss-Markov processes: slow shadowing and load, and
fast fading. Outages, as at a handover, begin at random and last an exponential time.
"""

from typing import NamedTuple

import numpy as np

from channel.capacity_traces.built_in import BUILT_IN_TRACES

SECONDS = 1800
STEP_SECONDS = 0.2
SLOW_SECONDS = 10
FAST_SECONDS = 0.4
FAST_DEVIATION = 0.25


class Link(NamedTuple):
    median_kbps: float
    slow_deviation: float
    seconds_between_outages: float
    outage_seconds: float


LINKS = {
    "cellular-walking": Link(2500, 0.4, 120, 0.3),
    "cellular-driving": Link(1500, 0.7, 30, 0.8),
    "cellular-weak": Link(500, 0.5, 30, 0.8),
}


def gauss_markov(random: np.random.Generator, count: int, seconds: float) -> np.ndarray:
    """Returns a process of unit variance, whose correlation falls to 1/e in so many seconds."""
    kept = np.exp(-STEP_SECONDS / seconds)
    values = random.standard_normal(count)
    for index in range(1, count):
        values[index] = kept * values[index - 1] + np.sqrt(1 - kept**2) * values[index]
    return values


def rates_kbps(link: Link, random: np.random.Generator) -> np.ndarray:
    count = round(SECONDS / STEP_SECONDS)
    slow, fast = (gauss_markov(random, count, each) for each in (SLOW_SECONDS, FAST_SECONDS))
    kbps = link.median_kbps * np.exp(link.slow_deviation * slow + FAST_DEVIATION * fast)
    for start in np.flatnonzero(random.random(count) < STEP_SECONDS / link.seconds_between_outages):
        kbps[start : start + round(random.exponential(link.outage_seconds) / STEP_SECONDS)] = 0
    return kbps


if __name__ == "__main__":
    for seed, (name, link) in enumerate(LINKS.items()):
        kbps = rates_kbps(link, np.random.default_rng(seed))
        rows = np.c_[STEP_SECONDS * np.arange(len(kbps)), kbps]
        np.savetxt(BUILT_IN_TRACES[name], rows, "%.1f,%.0f", header="time_s,rate_kbps", comments="")
