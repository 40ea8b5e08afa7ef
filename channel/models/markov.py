"""Runs a two-state Markov chain."""

import numpy as np

from channel.arrays import Flags, Floats
from channel.jit import kernel


@kernel
def bad_states(draws: Floats, starts_bad: float, turns_bad: float, stays_bad: float) -> Flags:
    """Returns whether the chain is in its bad state at each step, given a uniform draw for each.

    The other arguments are the chances of being in that state: at the first step, after a good
    step, and after a bad one.
    """
    is_bad = np.empty(len(draws), np.bool_)
    chance = starts_bad
    for step, draw in enumerate(draws):
        is_bad[step] = draw < chance
        chance = stays_bad if draw < chance else turns_bad
    return is_bad
