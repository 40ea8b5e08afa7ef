"""Decides whether numbers without a name are sequence numbers, and not times, sizes or delays."""

import re

import numpy as np

from channel.arrays import Floats, Integers
from channel.errors import TraceError
from channel.traces.contents import Arrivals
from channel.traces.other_logs import refuse_capacity
from channel.traces.sequence import unwrapped, wrap_modulus
from channel.traces.table import are_sequence_numbers

_MIN_NUMBERS = 5
_MAX_REPEATED_SHARE = 0.25
_MAX_MISSING_SHARE = 0.5
_LARGEST_USUAL_STEP = 20
_MAHIMAHI_NAME = re.compile(r"\.(?:up|down|mahi|mahimahi)(?:\.\w+)?$")
_ADVICE = "If they do number the packets that arrived, set channel.format to sequence."


def may_be_sequence(sample: Floats) -> bool:
    """Returns whether most values are whole numbers, and most of those are not flags."""
    numbers = sample[are_sequence_numbers(sample)]
    return len(numbers) > len(sample) / 2 and int(np.count_nonzero(numbers > 1)) > len(numbers) / 2


def guessed_arrivals(name: str, recorded: Integers) -> Arrivals:
    """Takes the numbers as sequence numbers, or raises a TraceError if they do not look so.

    Sequence numbers count up by one, with few repeated and most present.
    """
    modulus = wrap_modulus(Arrivals(recorded))
    numbers = unwrapped(recorded, modulus)
    distinct = 1 + np.count_nonzero(np.diff(np.sort(numbers)))
    repeated = 1 - distinct / len(numbers)
    missing = 1 - distinct / (int(np.ptp(numbers)) + 1)
    fits = repeated <= _MAX_REPEATED_SHARE and missing <= _MAX_MISSING_SHARE
    steps = np.diff(numbers)
    never_falls = not modulus and steps.min(initial=0) >= 0
    if never_falls and (not fits or _MAHIMAHI_NAME.search(name)):
        refuse_capacity(
            name, "its numbers are Mahimahi's milliseconds, one for each packet", _ADVICE
        )
    is_local = np.count_nonzero(np.abs(steps, out=steps) <= _LARGEST_USUAL_STEP) >= len(steps) / 2
    if not fits or not is_local or distinct < _MIN_NUMBERS:
        raise TraceError(
            f"{name} holds numbers from {recorded.min()} to {recorded.max()}, which are not "
            f"flags, and do not look like sequence numbers. {_ADVICE}"
        )
    notice = "is taken as the numbers of the packets that arrived (channel.format: sequence)."
    return Arrivals(recorded, modulus, notice)
