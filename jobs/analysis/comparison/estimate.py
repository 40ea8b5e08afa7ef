"""Estimates the mean of a measurement, such as PSNR, and its confidence interval.

The mean is over the trials of one point. With `--mean-over` it is also over several points that
differ in their loss trace or clip. Each estimate says whether its interval can be trusted, by the
rules in `jobs.statistics.trust`. A median is estimated as the mean of values that stand in for it.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from codec.base.arrays import Floats, Integers
from jobs.statistics.control_variates import Predictions, corrected
from jobs.statistics.mean_mse import linearised, mse_of
from jobs.statistics.median import linearised_median
from jobs.statistics.moments import CONFIDENCE, MIN_TRIALS_TO_TRUST, Mean, student_quantile
from jobs.statistics.trust import CALLS_PER_TRIAL, MIN_VALUES, Doubt, doubt_about_mean

# A sample skewness beyond this many standard errors is taken to be real, and not sampling noise.
_SIGNIFICANT_SKEWNESS = 2.5


class Series(NamedTuple):
    """One measurement for each trial of a point, in the order of the trial numbers."""

    trials: Integers
    values: Floats
    # True if nothing about the point is random, so that all its trials are the same.
    is_deterministic: bool = False
    # The length of the point's loss trace, over the length that one trial (one call) uses. It is
    # infinite if there is no trace, and NaN if the length is unknown.
    calls: float = math.inf
    # True if the point is averaged with other traces. The spread between the traces then measures
    # the network's variability, so one short trace matters less.
    among_traces: bool = False
    # True if the point's figure is the median of the values, and not their mean.
    is_median: bool = False
    # True if the values stand in for a median, whose interval need not wait for rare events.
    is_robust: bool = False
    # The predictions that correct the values: a point's own, or for a difference those of both.
    predicted: tuple[Predictions, ...] = ()
    # True if the values are predictions, as the point has no trials.
    is_predicted: bool = False

    def corrected(self) -> "Series":
        """Returns the series as its predictions correct it."""
        values = corrected(self.trials, self.values, self.predicted)
        if values is self.values:
            return self
        # A narrower interval needs a longer trace to speak for its network, as more trials would.
        calls = self.calls * float(values.var() / self.values.var())
        return self._replace(values=values, calls=calls, predicted=())

    def for_mean(self) -> "Series":
        """Returns a series whose mean is the point's figure, and has that figure's interval."""
        if not self.is_median:
            return self
        return self._replace(values=linearised_median(self.values), is_median=False, is_robust=True)


# The points to average, keyed by their values of the `--mean-over` keys. A lone point's key is ().
Group = Mapping[tuple[Any, ...], Series]


@dataclass(frozen=True)
class Estimate:
    """A mean, its standard error, and any reason not to trust its confidence interval."""

    value: float
    # The standard error, and its degrees of freedom. With 0 degrees there is no interval.
    error: float
    freedom: float
    # The number of trials of a point (the smallest, in a group), and the number it needs.
    trials: int
    needed: float = 0
    # The separate calls in a trace that all the points share, as in `Series.calls`.
    calls: float = math.inf
    # Reasons not to trust the interval: from the trials, and from the traces or clips averaged.
    doubt_about_trials: Doubt | None = None
    doubt_about_values: Doubt | None = None
    # Whether every trial must give the same value, as on a channel that loses nothing.
    is_deterministic: bool = False

    @property
    def doubt(self) -> Doubt | None:
        """The reason not to trust the confidence interval, or None if it can be trusted."""
        return self.doubt_about_values or self.doubt_about_trials

    @property
    def of_trials_alone(self) -> "Estimate":
        """This estimate without any doubt about the traces or clips that were averaged."""
        return replace(self, doubt_about_values=None)

    def half_width(self, confidence: float = CONFIDENCE) -> float:
        """Returns half the width of Student's confidence interval.

        With no degrees of freedom it is infinite, or 0 if nothing is random.
        """
        if not self.freedom:
            return 0.0 if self.is_deterministic else math.inf
        return student_quantile(self.freedom, confidence) * self.error

    @property
    def independent_trials(self) -> float:
        """The effective number of trials, given that trials of one trace reuse its losses."""
        return self.trials / (1 + self.trials / self.calls)

    def columns(self, name: str) -> dict[str, float | None]:
        """Returns the mean and its interval as the columns `name`, `name_low` and `name_high`."""
        half = self.half_width()
        low, high = (self.value - half, self.value + half) if self.freedom else (None, None)
        return {name: self.value, f"{name}_low": low, f"{name}_high": high}


def estimate(group: Group) -> Estimate:
    """Returns the estimated mean of one point, or of a group of points under `--mean-over`."""
    plain = {key: series.for_mean() for key, series in group.items()}
    better = {key: series.corrected() for key, series in plain.items()}
    found = _estimate(better)
    if any(better[key] is not series for key, series in plain.items()):
        # Only the real trials can tell whether enough of them have met the rare events.
        real = _estimate({key: plain[key]._replace(calls=better[key].calls) for key in plain})
        if real.needed > found.needed:
            found = replace(found, needed=real.needed, doubt_about_trials=real.doubt_about_trials)
    if any(series.is_predicted for series in group.values()):
        return replace(found, doubt_about_trials=Doubt.PREDICTIONS_ALONE, doubt_about_values=None)
    return found


def _estimate(group: Group) -> Estimate:
    if () not in group:
        return _estimate_over_points(group)
    series = group[()]
    mean = Mean.of(series.values)
    error = math.sqrt(mean.variance / mean.count)
    if series.is_deterministic:
        return Estimate(mean.value, error, mean.count - 1, mean.count, is_deterministic=True)
    needed = MIN_TRIALS_TO_TRUST if series.is_robust else mean.count_to_trust
    doubt = doubt_about_mean(mean.count, needed, series.calls)
    return Estimate(mean.value, error, mean.count - 1, mean.count, needed, series.calls, doubt)


def for_these_files(group: Group) -> Group:
    """Returns a group as one point, whose interval covers the trials' draws and nothing else.

    Each trial starts at its own random offset, so the trials are an independent sample of the
    traces at hand, however short those are. A trial's value is its mean over the points.
    """
    points = [series.for_mean() for series in group.values()]
    mean = Series(
        *_mean_by_trial(points),
        all(series.is_deterministic for series in points),
        is_robust=points[0].is_robust,
        predicted=tuple(
            Predictions(*_mean_by_trial(each))
            for each in zip(*(series.predicted for series in points), strict=False)
        ),
        is_predicted=any(series.is_predicted for series in points),
    )
    return {(): mean}


def linearised_psnr(group: Group) -> Group:
    """Returns values in dB whose mean is the PSNR of the group's mean MSE, and varies as it does.

    Each trial is given as the PSNR of its own MSE.
    """
    errors = {key: series._replace(values=mse_of(series.values)) for key, series in group.items()}
    means = [Mean.of(series.corrected().values, powers=1).value for series in errors.values()]
    mean = Mean.of(np.array(means)).value
    return {
        key: each._replace(values=linearised(each.values, mean)) for key, each in errors.items()
    }


def _mean_by_trial(points: Collection[Series | Predictions]) -> tuple[Integers, Floats]:
    trials, values = _common_trials(points)
    return trials, values.mean(axis=0)


def _estimate_over_points(group: Group) -> Estimate:
    """Returns the estimated mean over several traces or clips.

    They have equal weights, and are treated as a random sample of all such traces or clips. The
    variance has a term for each averaged key, from the spread of the means at that key's values.
    Those terms include the trials' own noise, except for what the points share through common
    random numbers, which is a further term. The degrees of freedom follow the Welch-Satterthwaite
    equation.
    """
    means = {values: Mean.of(series.values, powers=1).value for values, series in group.items()}
    key_count = len(next(iter(group)))
    marginals = [Mean.of(_marginal(means, key_index)) for key_index in range(key_count)]
    by_trial = _centred_common_trials(group.values())
    # Each term of the variance, with its degrees of freedom.
    terms = [(each.variance / each.count, each.count - 1) for each in marginals]
    freedom: float = min(term_freedom for _, term_freedom in terms)
    if freedom and (shared := _shared_variance(by_trial)):
        terms.append((shared / by_trial.shape[1], by_trial.shape[1] - 1))
    variance = sum(term for term, _ in terms)
    if freedom and variance:
        freedom = 1 / sum((term / variance) ** 2 / term_freedom for term, term_freedom in terms)

    trials = min(len(series.trials) for series in group.values())
    needed = _trials_needed(group.values(), by_trial)
    calls = float(np.min([math.inf if s.among_traces else s.calls for s in group.values()]))
    doubt = doubt_about_mean(trials, needed, calls)
    if doubt is Doubt.FEW_TRIALS and all(
        CALLS_PER_TRIAL * s.calls < trials for s in group.values()
    ):
        # The trials have used up these traces, so the cure is more traces and not more trials.
        doubt = Doubt.UNEVEN_VALUES
    doubt_about_values = next(filter(None, map(_doubt_about_values, marginals)), None)
    value = Mean.of(np.array(list(means.values()))).value
    return Estimate(
        value, math.sqrt(variance), freedom, trials, needed, calls, doubt, doubt_about_values
    )


def _marginal(means: Mapping[tuple[Any, ...], float], key_index: int) -> Floats:
    """Returns the marginal means of one averaged key: the mean at each of its values."""
    by_value: dict[Any, list[float]] = {}
    for values, mean in means.items():
        by_value.setdefault(values[key_index], []).append(mean)
    return np.array([np.mean(point_means) for point_means in by_value.values()])


def _common_trials(group: Collection[Series | Predictions]) -> tuple[Integers, Floats]:
    """Returns the trials that all points have, and their values, indexed [point, trial]."""
    common = reduce(np.intersect1d, (series.trials for series in group))
    return common, np.array([s.values[np.searchsorted(s.trials, common)] for s in group])


def _centred_common_trials(group: Collection[Series]) -> Floats:
    """Returns the trials that all points have, indexed [point, trial], minus each point's mean."""
    _, values = _common_trials(group)
    means: Floats = np.array([[Mean.of(s.values, powers=1).value] for s in group])
    return values - means


def _shared_variance(by_trial: Floats) -> float:
    """Returns the mean covariance between two points in the same trial, or 0 if it is negative.

    It is about zero between different traces, and large between clips that see the same losses.
    """
    points, trials = by_trial.shape
    if min(points, trials) < 2:
        return 0.0
    mean_variance = by_trial.var(axis=1, ddof=1).mean()
    return max(
        float(points * by_trial.mean(axis=0).var(ddof=1) - mean_variance) / (points - 1), 0.0
    )


def _trials_needed(group: Collection[Series], by_trial: Floats) -> float:
    """Returns how many trials each point needs for the group's interval to be trusted.

    That is its share of what all the trials need when pooled. If the points see the same losses it
    may be more, because the trial-by-trial mean over the points must not be too skewed either.
    """
    if all(series.is_deterministic for series in group):
        return 0
    if all(series.is_robust for series in group):
        return MIN_TRIALS_TO_TRUST
    if by_trial.shape[1] < 2:
        return math.inf
    pooled = Mean.of(by_trial.ravel())
    averaged = Mean.of(by_trial.mean(axis=0))
    needed_for_average = averaged.count_for_skewness if averaged.variance else math.inf
    return max(pooled.count_to_trust / len(group), needed_for_average)


def _doubt_about_values(means: Mean) -> Doubt | None:
    """Returns a doubt if the traces or clips are too few, or their means too skewed."""
    count = means.count
    if count < MIN_VALUES:
        return Doubt.FEW_VALUES
    if not means.variance:
        return None
    # The square root is the standard error of the skewness of a normal sample of this size.
    threshold = _SIGNIFICANT_SKEWNESS * math.sqrt(6 * (count - 2) / ((count + 1) * (count + 3)))
    uneven = abs(means.skewness) > threshold and count < means.count_for_skewness
    return Doubt.UNEVEN_VALUES if uneven else None
