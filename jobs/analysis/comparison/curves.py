"""Two schemes over a swept rate: Bjøntegaard's two figures, each with an interval."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats
from jobs.analysis.comparison.bjontegaard import Curve, quality_gain, rate_change
from jobs.analysis.comparison.estimate import Estimate, Series, estimate
from jobs.analysis.comparison.overview import Row, Values
from jobs.analysis.comparison.paired import (
    BETTER,
    CLOSE_CHOICE,
    EQUAL,
    INCLUDES_ZERO,
    UNCLEAR,
    WORSE,
    Verdict,
)
from jobs.statistics.moments import CONFIDENCE

_GROUPS = 20
_NO_OVERLAP = "The curves do not overlap. Sweep a wider range of rates."


class CurvePoint(NamedTuple):
    """With a mean over traces or clips, it has a rate and trials at each of their values."""

    rates: dict[Values, float]
    series: dict[Values, Series]


def bd_names(metric: str) -> tuple[str, str]:
    return "bd_rate", f"bd_{metric.removesuffix('_y')}"


def curve_difference(
    ours: Sequence[CurvePoint], baseline: Sequence[CurvePoint], metric: str, candidates: int = 1
) -> Row:
    """A mean over traces or clips is the mean of each one's own figures.

    `candidates` is the most that any of the points was chosen from.
    """
    points = [*ours, *baseline]
    shared = [key for key in points[0].series if all(key in point.series for point in points)]
    groups = min([_GROUPS, *(len(point.series[key].trials) for point in points for key in shared)])
    each_own = {key: _jackknifed(ours, baseline, key, groups) for key in shared}
    figures: Row = {}
    found = None
    for at, name in enumerate(bd_names(metric)):
        own = {key: both[at] for key, both in each_own.items()}
        found = _mean_figure(own, groups)
        figures |= found.columns(name) if found else {}
    verdict = _verdict(found, points, candidates) if found else Verdict(UNCLEAR, _NO_OVERLAP)
    return figures | {"bd_verdict": verdict.word, "bd_reason": verdict.reason}


def _jackknifed(
    ours: Sequence[CurvePoint], baseline: Sequence[CurvePoint], key: Values, groups: int
) -> list[Floats]:
    """BD-rate and BD-PSNR: of all the trials, and then without each group of them in turn.

    The same trials are left out at every point, so the interval is paired.
    """
    curves = [
        (
            np.array([point.rates[key] for point in points]),
            np.array([_means(point.series[key], groups) for point in points]).T,
        )
        for points in (ours, baseline)
    ]
    cases = [[Curve(rates, means[case]) for rates, means in curves] for case in range(groups + 1)]
    return [
        np.array([scale * gap(*pair) for pair in cases])
        for scale, gap in ((100, rate_change), (1, quality_gain))
    ]


def _mean_figure(jackknifed: dict[Values, Floats], groups: int) -> Estimate | None:
    """The jackknife's pseudo-values, centred on the figure itself, stand in for trials."""
    if not jackknifed or any(math.isnan(own[0]) for own in jackknifed.values()):
        return None
    if any(np.isnan(own).any() for own in jackknifed.values()):
        return Estimate(float(np.mean([own[0] for own in jackknifed.values()])), 0, 0, groups)
    group = {}
    for key, (whole, *left_out) in jackknifed.items():
        offsets = np.array(left_out) - whole
        group[key] = Series(np.arange(groups), whole + (groups - 1) * (offsets.mean() - offsets))
    return estimate(group)


def _verdict(gain: Estimate, points: Sequence[CurvePoint], candidates: int) -> Verdict:
    """It is no firmer than the intervals of all the points on both curves."""
    estimates = [estimate(point.series).of_trials_alone for point in points]
    for each in (replace(gain, trials_doubt=None), *estimates):
        if each.doubt:
            return Verdict.in_doubt(each)
    gain = replace(gain, certain=all(each.certain for each in estimates))
    if gain.value == gain.half_width() == 0:
        return Verdict(EQUAL)
    if abs(gain.value) > gain.half_width(1 - (1 - CONFIDENCE) / candidates):
        return Verdict(BETTER if gain.value > 0 else WORSE)
    return Verdict(UNCLEAR, CLOSE_CHOICE if abs(gain.value) > gain.half_width() else INCLUDES_ZERO)


def _means(series: Series, groups: int) -> Floats:
    """Of all its trials, and then without each group in turn."""
    # Counted from the first value, so that equal values give that very value.
    members, offsets = series.trials % groups, series.values - series.values[0]
    sums = np.append(0, np.bincount(members, offsets, groups))
    counts = np.append(0, np.bincount(members, minlength=groups))
    means: Floats = series.values[0] + (sums.sum() - sums) / np.maximum(counts.sum() - counts, 1)
    return means
