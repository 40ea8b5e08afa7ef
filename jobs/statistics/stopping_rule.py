"""Decides when a point has had enough trials."""

import math
from typing import Literal

from codec.metrics.catalogue import PSNR_OF_MEAN_MSE, Metric
from jobs.statistics.mean_mse import PsnrOfMeanMse
from jobs.statistics.median import Median
from jobs.statistics.moments import Mean
from jobs.sweep.call_metrics import MEDIANS
from jobs.sweep.run_settings import Stopping

Reason = Literal["count", "precision", "certain", "max", "unfinished"]


def statistic_of(metric: Metric) -> type[Mean]:
    """Returns what makes a point's figure and interval of the metric's column of trials."""
    if metric == PSNR_OF_MEAN_MSE:
        return PsnrOfMeanMse
    return Median if metric in MEDIANS else Mean


def reason_to_stop(trials: int | Stopping, quality: Mean, certain: bool, count: int) -> Reason:
    """Returns why the point can stop, or "unfinished" if it needs more trials.

    `trials` is a fixed count or a stopping rule, and `quality` holds its metric for those of the
    `count` trials so far that have a value. `certain` says that chance cannot change that metric.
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
    if quality.count < 2 or math.isinf(quality.count_to_trust):
        return quality.count_to_trust
    return max(quality.count_to_trust, quality.count * (quality.half_width / rule.precision) ** 2)
