"""Decides when a point has had enough trials."""

from typing import Literal

from jobs.statistics.moments import Mean
from jobs.sweep.run_settings import Stopping

Reason = Literal["count", "precision", "certain", "max", "unfinished"]


def reason_to_stop(trials: int | Stopping, quality: Mean, certain: bool, count: int) -> Reason:
    """Returns why the point can stop, or "unfinished" if it needs more trials.

    `trials` is a fixed count or a stopping rule, and `quality` holds its metric for those of the
    `count` trials so far that have a value. `certain` says that nothing about the point is random.
    """
    if not isinstance(trials, Stopping):
        return "count" if count >= trials else "unfinished"
    if count >= trials.min:
        if certain:
            return "certain"
        if quality.count >= trials_needed(trials, quality):
            return "precision"
    return "max" if count >= trials.max else "unfinished"


def trials_needed(rule: Stopping, quality: Mean) -> float:
    """Estimates how many trials make the confidence interval both reliable and narrow enough."""
    if not quality.variance:
        return quality.count_to_trust
    return max(quality.count_to_trust, quality.count * (quality.half_width / rule.precision) ** 2)
