"""Defines a convolutional code of rate 1/4 with its puncturing, and its Viterbi decoder."""

import numpy as np

from channel.arrays import Integers
from channel.jit import kernel

MEMORY = 4
PERIOD = 8
# Bit i is the coefficient of Dⁱ.
GENERATORS = (0b11001, 0b10111, 0b11101, 0b11011)

_STATES = 1 << MEMORY
# The first output is always sent. Each lower rate adds a bit of the next, in this order of steps.
_UNPUNCTURING_ORDER = ((0, 4, 2, 6, 1, 5, 3, 7), (0, 4, 1, 5, 2, 6, 3, 7), (0, 4, 2, 6, 1, 5, 3, 7))
_UNREACHED_COST = 1000


def _puncturing() -> Integers:
    """Builds the puncturing table `SENT`, in which each rate sends all that a higher one does."""
    sent = np.ones((len(GENERATORS) * PERIOD + 1, PERIOD), np.int64)
    for output, steps in enumerate(_UNPUNCTURING_ORDER, 1):
        for count, step in enumerate(steps, output * PERIOD + 1):
            sent[count:, step] |= 1 << output
    return sent


# Each entry is a bit mask of the outputs that are sent. It is indexed [bits in a period, step].
SENT = _puncturing()
# The encoder's four output bits are indexed by its last five inputs, with the newest in the lowest
# bit. The lower four inputs are the state that they lead to.
_OUTPUTS = np.array(
    [
        sum((inputs & taps).bit_count() % 2 << output for output, taps in enumerate(GENERATORS))
        for inputs in range(2 * _STATES)
    ]
)
# These are indexed [outputs sent, outputs received, inputs]. A branch costs twice its Hamming
# distance, plus one if the first output disagrees. That breaks a tie between two branches in the
# same way whatever the code word.
_MISMATCHES = (_OUTPUTS ^ np.arange(16)[:, None]) & np.arange(16)[:, None, None]
_BRANCH_COSTS = (2 * np.bitwise_count(_MISMATCHES) + (_MISMATCHES & 1)).astype(np.int32)


@kernel
def viterbi(ones: Integers, ends: Integers, sent: Integers) -> Integers:
    """Returns the positions of the ones in the most likely input, by hard-decision decoding.

    `ones` is (ones,): the sorted positions of the ones among the received bits. `ends` and `sent`
    are (stretches,): up to trellis step `ends[i]`, a puncturing period has `sent[i]` coded bits.
    The code starts and ends in state zero.
    """
    decisions = np.empty((ends[-1], _STATES), np.bool_)
    costs = np.full(_STATES, _UNREACHED_COST, np.int32)
    doubled = np.empty(2 * _STATES, np.int32)
    costs[0] = stretch = position = next_one = 0
    for step in range(ends[-1]):
        while step >= ends[stretch]:
            stretch += 1
        outputs = SENT[sent[stretch], step % PERIOD]
        received = 0
        count = 1 + (outputs >> 1 & 1) + (outputs >> 2 & 1) + (outputs >> 3)
        while next_one < len(ones) and ones[next_one] < position + count:
            received = received | 1 << (ones[next_one] - position)
            next_one += 1
        position += count
        for state in range(_STATES):
            doubled[2 * state] = doubled[2 * state + 1] = costs[state]
        for state in range(_STATES):
            low = doubled[state] + _BRANCH_COSTS[outputs, received, state]
            high = doubled[state + _STATES] + _BRANCH_COSTS[outputs, received, state + _STATES]
            costs[state] = min(low, high) & ~1
            decisions[step, state] = high < low
    decoded_ones = []
    state = 0
    for step in range(ends[-1] - 1, -1, -1):
        if state & 1:
            decoded_ones.append(step)
        state = state >> 1 | decisions[step, state] << (MEMORY - 1)
    return np.array(decoded_ones[::-1])
