"""Judges whether a 95 % confidence interval can be trusted, and advises the user if not."""

import math
from enum import StrEnum

from jobs.statistics.moments import MIN_TRIALS_TO_TRUST

# Suppose that a trace is long enough for c separate calls. An interval over n trials describes that
# file. For the network behind it, the interval is too narrow by the factor √(1 + n/c). With four
# calls for each trial, its coverage is 92 %.
CALLS_PER_TRIAL = 4
# The spread of fewer traces or clips than this says too little about their population.
MIN_VALUES = 5


class Doubt(StrEnum):
    """Why an interval is unreliable. Each value is the `reason` column's text: cause, then cure."""

    FEW_TRIALS = "The trials are few, or few of them met a loss. Run more trials."
    SHORT_TRACE = (
        "The trace holds too few separate calls, so the interval describes that file and not its "
        "network. Bring a longer trace, or sweep several and use --mean-over channel.path "
        "(or network.capacity.path)."
    )
    UNKNOWN_TRACE = (
        "The folder does not record the trace's length, so the interval may describe only that "
        "file. Run the sweep into a new folder."
    )
    PREDICTIONS_ALONE = (
        "These are predictions alone, and no real trial has checked them. Set trials above 0."
    )
    FEW_VALUES = f"The mean is over too few traces or clips. Bring {MIN_VALUES} or more."
    UNEVEN_VALUES = "A few of the traces or clips set the mean. Bring more of them."


# These leave a verdict on the very traces and clips that were run as firm as ever.
DOUBTS_BEYOND_THE_FILES = (
    Doubt.SHORT_TRACE,
    Doubt.UNKNOWN_TRACE,
    Doubt.FEW_VALUES,
    Doubt.UNEVEN_VALUES,
)


def doubt_about_mean(trials: int, needed: float, calls: float) -> Doubt | None:
    """Returns why the interval over these trials is unreliable, or None if it can be trusted.

    `needed` is the number of trials that their skewness calls for. `calls` is how many separate
    calls the channel's trace holds: it is infinite for a model, and NaN if unknown.
    """
    if math.isnan(calls):
        return Doubt.UNKNOWN_TRACE
    # More trials are never advised if the trace would then be too short for them.
    if calls < CALLS_PER_TRIAL * max(trials, trials_to_advise(trials, needed)):
        return Doubt.SHORT_TRACE
    return Doubt.FEW_TRIALS if trials < needed else None


def trials_to_advise(trials: int, needed: float) -> int:
    """Returns how many trials to recommend, given how many were run and how many are needed.

    `needed` is infinite while all trials are equal. Nothing then tells how rare a loss is, so the
    advice is to double the trials.
    """
    return math.ceil(needed) if math.isfinite(needed) else max(2 * trials, MIN_TRIALS_TO_TRUST)
