"""The mean of one figure and its confidence interval: over trials, or over traces and clips too."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from codec.base.arrays import Floats, Integers
from jobs.statistics.moments import CONFIDENCE, Mean, student_quantile
from jobs.statistics.trust import CALLS_A_TRIAL, FEWEST_VALUES, Doubt, doubt_about_mean

# A skewness of so many standard errors is more than evenly spread values show by chance.
_CHANCE_SKEWNESS = 2.5


class Series(NamedTuple):
    """One figure of a point's trials, in their order."""

    trials: Integers
    values: Floats
    # Whether all its trials must be the same.
    certain: bool = False
    # How many separate calls its trace holds: infinite if it has none, and NaN if that is unknown.
    calls: float = math.inf
    # Whether it is averaged with other traces, whose spread then stands for the network's.
    among_traces: bool = False


# The points of a mean, by their values of the keys that it is over. A single point's key is ().
Group = Mapping[tuple[Any, ...], Series]


@dataclass(frozen=True)
class Estimate:
    value: float
    # The standard error, and its degrees of freedom. Without any, there is no interval.
    error: float
    freedom: float
    # The trials of a point, how many its interval needs, and the calls of a trace that all share.
    trials: int
    needed: float = 0
    calls: float = math.inf
    # What is wrong with the trials, and with the traces or clips that the mean is over.
    trials_doubt: Doubt | None = None
    values_doubt: Doubt | None = None
    certain: bool = False

    @property
    def doubt(self) -> Doubt | None:
        return self.values_doubt or self.trials_doubt

    @property
    def of_trials_alone(self) -> "Estimate":
        return replace(self, values_doubt=None)

    def half_width(self, confidence: float = CONFIDENCE) -> float:
        if not self.freedom:
            return 0.0 if self.certain else math.inf
        return student_quantile(self.freedom, confidence) * self.error

    @property
    def independent_trials(self) -> float:
        """Trials of one trace meet the same stretches of it, and so count for less."""
        return self.trials / (1 + self.trials / self.calls)

    def columns(self, name: str) -> dict[str, float | None]:
        """The mean and its interval, as a table names them."""
        half = self.half_width()
        low, high = (self.value - half, self.value + half) if self.freedom else (None, None)
        return {name: self.value, f"{name}_low": low, f"{name}_high": high}


def estimate(group: Group) -> Estimate:
    if () not in group:
        return _over_values(group)
    series, mean = group[()], Mean.of(group[()].values)
    error = math.sqrt(mean.variance / mean.count)
    if series.certain:
        return Estimate(mean.value, error, mean.count - 1, mean.count, certain=True)
    needed = mean.count_to_trust
    doubt = doubt_about_mean(mean.count, needed, series.calls)
    return Estimate(mean.value, error, mean.count - 1, mean.count, needed, series.calls, doubt)


def _over_values(group: Group) -> Estimate:
    """Each trace or clip weighs the same, and they are taken as a random sample of their kind.

    The variance has a part for each key, from the spread of the means at its values. That covers
    the trials' own noise too, except what all the points share by meeting the same draws, which is
    a further part. The degrees of freedom are Welch and Satterthwaite's.
    """
    means = {values: Mean.of(series.values, powers=1).value for values, series in group.items()}
    margins = [Mean.of(_marginal(means, at)) for at in range(len(next(iter(group))))]
    by_trial = _side_by_side(group.values())
    parts = [(each.variance / each.count, each.count - 1) for each in margins]
    freedom: float = min(count for _, count in parts)
    if freedom and (shared := _shared_variance(by_trial)):
        parts.append((shared / by_trial.shape[1], by_trial.shape[1] - 1))
    variance = sum(part for part, _ in parts)
    if freedom and variance:
        freedom = 1 / sum((part / variance) ** 2 / count for part, count in parts)

    trials = min(len(series.trials) for series in group.values())
    needed = _trials_needed(group.values(), by_trial)
    calls = float(np.min([math.inf if s.among_traces else s.calls for s in group.values()]))
    doubt = doubt_about_mean(trials, needed, calls)
    if doubt is Doubt.FEW_TRIALS and all(CALLS_A_TRIAL * s.calls < trials for s in group.values()):
        # The trials have met all that these traces hold.
        doubt = Doubt.UNEVEN_VALUES
    uneven = next(filter(None, map(_doubt_about_values, margins)), None)
    value = Mean.of(np.array(list(means.values()))).value
    return Estimate(value, math.sqrt(variance), freedom, trials, needed, calls, doubt, uneven)


def _marginal(means: Mapping[tuple[Any, ...], float], at: int) -> Floats:
    """The mean at each value of one key."""
    found: dict[Any, list[float]] = {}
    for values, mean in means.items():
        found.setdefault(values[at], []).append(mean)
    return np.array([np.mean(own) for own in found.values()])


def _side_by_side(group: Collection[Series]) -> Floats:
    """The trials that all have, indexed [point, trial], each less its point's mean."""
    common = reduce(np.intersect1d, (series.trials for series in group))
    rows = [
        s.values[np.searchsorted(s.trials, common)] - Mean.of(s.values, powers=1).value
        for s in group
    ]
    return np.array(rows)


def _shared_variance(by_trial: Floats) -> float:
    """The mean covariance of two points in one trial: none over traces, and much over clips."""
    points, trials = by_trial.shape
    if min(points, trials) < 2:
        return 0.0
    own = by_trial.var(axis=1, ddof=1).mean()
    return max(float(points * by_trial.mean(axis=0).var(ddof=1) - own) / (points - 1), 0.0)


def _trials_needed(group: Collection[Series], by_trial: Floats) -> float:
    """A point's share of what all the trials together need; more, if all meet the same losses."""
    if all(series.certain for series in group):
        return 0
    if by_trial.shape[1] < 2:
        return math.inf
    together, averaged = Mean.of(by_trial.ravel()), Mean.of(by_trial.mean(axis=0))
    alike = averaged.count_for_skewness if averaged.variance else math.inf
    return max(together.count_to_trust / len(group), alike)


def _doubt_about_values(means: Mean) -> Doubt | None:
    count = means.count
    if count < FEWEST_VALUES:
        return Doubt.FEW_VALUES
    if not means.variance:
        return None
    by_chance = _CHANCE_SKEWNESS * math.sqrt(6 * (count - 2) / ((count + 1) * (count + 3)))
    uneven = abs(means.skewness) > by_chance and count < means.count_for_skewness
    return Doubt.UNEVEN_VALUES if uneven else None
