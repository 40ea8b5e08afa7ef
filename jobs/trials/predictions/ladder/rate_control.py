"""Models how an encoder's rate control follows a target that moves.

A level is the logarithm of a rate, as a rung's is. A rung shows what rate control does at a steady
target, so only the differences from that are modelled here.
"""

from typing import NamedTuple

import numpy as np

from channel.jit import network_step
from codec.base.arrays import Floats

# The target fills libvpx's buffer, and pictures empty it. These are seconds of the target: at the
# start, at most, at least, and as rate control would have it.
FIRST_FULLNESS = 0.5
_MOST_FULLNESS = 1.0
_LEAST_FULLNESS = -1.0
AIMED_FULLNESS = 0.6
# It counts as low once it is below the first of these, until it is above the second.
_LOW_FULLNESS, _RECOVERED_FULLNESS = 0.12, 0.18


class RateControl(NamedTuple):
    """The constants of one kind of rate control. They suit live calls of five clips."""

    # The levels by which it aims lower for each second that its buffer lacks, and higher for each
    # that it has to spare.
    saving: float
    spending: float
    # At each picture, its aim goes this share of the way to what is wanted, and the quality goes
    # the other share of the way to that aim.
    following: float
    settling: float
    # Pictures stay smaller or larger by this share of the levels that the quality has still to go.
    inertia: float


# libvpx drops pictures by its buffer. The others leave that to the sender, and follow more slowly.
DROPPING = RateControl(1.25, 0.8, 0.65, 0.24, 0.1)
NOT_DROPPING = RateControl(0.0, 0.0, 0.3, 0.14, 0.45)


def fullness_over_time(gained: Floats) -> Floats:
    """Returns the fullness before each picture, given the seconds that each added or took."""
    fullness = [FIRST_FULLNESS]
    for each in gained[:-1].tolist():
        fullness.append(min(max(fullness[-1] + each, _LEAST_FULLNESS), _MOST_FULLNESS))
    return np.array(fullness)


@network_step
def bounded(fullness: float) -> float:
    return min(max(fullness, _LEAST_FULLNESS), _MOST_FULLNESS)


@network_step
def is_low(fullness: float, was_low: bool) -> bool:
    return fullness < (_RECOVERED_FULLNESS if was_low else _LOW_FULLNESS)


@network_step
def leaning(control: RateControl, fullness: float) -> float:
    """Returns how many levels above its target rate control aims, with its buffer so full."""
    excess = max(bounded(fullness), 0) - AIMED_FULLNESS
    return excess * (control.saving if excess < 0 else control.spending)
