"""Runs a two-state Markov chain with array operations, without a loop."""

import numpy as np

from channel.arrays import Flags, Floats


def bad_states(draws: Floats, starts_bad: float, turns_bad: float, stays_bad: float) -> Flags:
    """Returns whether the chain is in its bad state at each step, given a uniform draw for each.

    The other arguments are the chances of being in that state: at the first step, after a good
    step, and after a bad one.
    """
    after_bad = draws < stays_bad
    after_good = draws < turns_bad
    after_bad[:1] = after_good[:1] = draws[:1] < starts_bad
    # Where both states lead to the same one, the chain forgets its past. From there on it holds
    # its state, or flips it wherever only the good state would have led to the bad one.
    last_reset = np.maximum.accumulate(np.arange(len(draws)) * (after_bad == after_good))
    flips = np.logical_xor.accumulate(after_good & ~after_bad)
    bad: Flags = (after_bad ^ flips)[last_reset] ^ flips
    return bad
