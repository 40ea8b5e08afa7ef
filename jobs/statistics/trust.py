"""When a 95 % confidence interval can be trusted, and what to do when it cannot."""

import math
from enum import StrEnum

from jobs.statistics.moments import FEWEST_TO_TRUST

# An interval over n trials of a trace with c separate calls describes that file. For the network
# behind it, it is too narrow by the factor √(1 + n/c). With four calls a trial it covers 92 %.
CALLS_A_TRIAL = 4
# The spread of fewer traces or clips says too little about their kind.
FEWEST_VALUES = 5


class Doubt(StrEnum):
    """Each is the text of the column `reason`: the cause, and then the cure."""

    FEW_TRIALS = "The trials are few, or few of them met a loss. Run more trials."
    SHORT_TRACE = (
        "The trace holds too few separate calls, so the interval describes that file and not its "
        "network. Bring a longer trace, or sweep several and use --mean-over channel.path."
    )
    MISSING_TRACE = (
        "The trace is not at hand, so how many separate calls it holds is unknown. Put it back "
        "where it was, or in the current folder."
    )
    FEW_VALUES = f"The mean is over too few traces or clips. Bring {FEWEST_VALUES} or more."
    UNEVEN_VALUES = "A few of the traces or clips set the mean. Bring more of them."


def doubt_about_mean(trials: int, needed: float, calls: float) -> Doubt | None:
    """`needed` is the count of trials that their skewness asks for.

    `calls` is how many separate calls the channel holds: infinite for a model, and NaN if unknown.
    """
    if math.isnan(calls):
        return Doubt.MISSING_TRACE
    # More trials are never advised if the trace would then be too short for them.
    if calls < CALLS_A_TRIAL * max(trials, trials_to_advise(trials, needed)):
        return Doubt.SHORT_TRACE
    return Doubt.FEW_TRIALS if trials < needed else None


def trials_to_advise(trials: int, needed: float) -> int:
    """While all trials are equal, nothing tells how rare a loss is: twice as many is a start."""
    return math.ceil(needed) if math.isfinite(needed) else max(2 * trials, FEWEST_TO_TRUST)
