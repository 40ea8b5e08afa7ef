"""A convolutional code of rate 1/4, its puncturing, and Viterbi's decoder."""

import numpy as np

from channel.arrays import Integers
from channel.jit import kernel

MEMORY = 4
PERIOD = 8
# Bit i is the coefficient of Dⁱ.
GENERATORS = (0b11001, 0b10111, 0b11101, 0b11011)

_STATES = 1 << MEMORY
# The first output is always sent. Each lower rate adds a bit of the next, in this order of steps.
_ADDED = ((0, 4, 2, 6, 1, 5, 3, 7), (0, 4, 1, 5, 2, 6, 3, 7), (0, 4, 2, 6, 1, 5, 3, 7))
_UNREACHED = 1000


def _puncturing() -> Integers:
    sent = np.ones((len(GENERATORS) * PERIOD + 1, PERIOD), np.int64)
    for output, steps in enumerate(_ADDED, 1):
        for count, step in enumerate(steps, output * PERIOD + 1):
            sent[count:, step] |= 1 << output
    return sent


# Which outputs are sent, as bits: indexed [bits sent in a period, step].
SENT = _puncturing()
# By the last five inputs, the newest lowest. The lower four are the state that they lead to.
_OUTPUTS = np.array(
    [
        sum((inputs & taps).bit_count() % 2 << output for output, taps in enumerate(GENERATORS))
        for inputs in range(2 * _STATES)
    ]
)
# Indexed [outputs sent, outputs received, inputs]: twice the distance, plus one if the first output
# disagrees. That settles a tie between two branches alike whatever the code word.
_MISSES = (_OUTPUTS ^ np.arange(16)[:, None]) & np.arange(16)[:, None, None]
_COSTS = (2 * np.bitwise_count(_MISSES) + (_MISSES & 1)).astype(np.int32)


@kernel
def viterbi(ones: Integers, ends: Integers, sent: Integers) -> Integers:
    """The ones of the likeliest input, given the positions of the ones that were received.

    Up to step `ends[i]`, a period has `sent[i]` bits. The code starts and ends in state zero.
    """
    choices = np.empty((ends[-1], _STATES), np.bool_)
    costs, doubled = np.full(_STATES, _UNREACHED, np.int32), np.empty(2 * _STATES, np.int32)
    costs[0] = stretch = position = next_one = 0
    for step in range(ends[-1]):
        while step >= ends[stretch]:
            stretch += 1
        outputs, received = SENT[sent[stretch], step % PERIOD], 0
        count = 1 + (outputs >> 1 & 1) + (outputs >> 2 & 1) + (outputs >> 3)
        while next_one < len(ones) and ones[next_one] < position + count:
            received, next_one = received | 1 << (ones[next_one] - position), next_one + 1
        position += count
        for state in range(_STATES):
            doubled[2 * state] = doubled[2 * state + 1] = costs[state]
        for state in range(_STATES):
            low = doubled[state] + _COSTS[outputs, received, state]
            high = doubled[state + _STATES] + _COSTS[outputs, received, state + _STATES]
            costs[state], choices[step, state] = min(low, high) & ~1, high < low
    found, state = [], 0
    for step in range(ends[-1] - 1, -1, -1):
        if state & 1:
            found.append(step)
        state = state >> 1 | choices[step, state] << (MEMORY - 1)
    return np.array(found[::-1])
