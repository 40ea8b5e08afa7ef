"""Compares two schemes' rate-distortion curves: BD-rate and BD-PSNR, with confidence intervals.

Each point of a curve is a mean over random trials. The intervals come from a grouped jackknife: the
trials are split into groups, and the Bjøntegaard deltas are computed again with each group left
out.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats
from codec.metrics.catalogue import Metric, bd_names
from jobs.analysis.comparison.bjontegaard import Curve, quality_gain, rate_change
from jobs.analysis.comparison.estimate import Group, Series, estimate, for_these_files
from jobs.analysis.comparison.overview import Row, SweptValues
from jobs.analysis.comparison.paired import (
    BETTER,
    CLOSE_CHOICE,
    EQUAL,
    INCLUDES_ZERO,
    UNCLEAR,
    WORSE,
    Verdict,
    as_merit,
)
from jobs.statistics.moments import CONFIDENCE
from jobs.sweep.call_metrics import is_neutral

_JACKKNIFE_GROUPS = 20
_NO_OVERLAP = "The curves do not overlap. Sweep a wider range of rates."


class CurvePoint(NamedTuple):
    """One point of a rate-distortion curve: its bit rate in kbit/s, and its trials' quality.

    Under `--mean-over`, both dictionaries have an entry for each trace or clip. Otherwise their
    only key is ().
    """

    rates: dict[SweptValues, float]
    series: dict[SweptValues, Series]


def curve_difference(
    ours: Sequence[CurvePoint], baseline: Sequence[CurvePoint], metric: Metric, candidates: int = 1
) -> Row:
    """Returns the columns for BD-rate (in %), the quality delta, their intervals and a verdict.

    Under `--mean-over`, the deltas are computed for each trace or clip and then averaged. Under
    `--best-over`, each point of a curve is the best of up to `candidates` settings.
    """
    points = [*ours, *baseline]
    shared = [key for key in points[0].series if all(key in point.series for point in points)]
    groups = min(
        [_JACKKNIFE_GROUPS, *(len(point.series[key].trials) for point in points for key in shared)]
    )
    jackknifed = {key: _jackknifed(ours, baseline, key, groups, metric) for key in shared}
    figures: Row = {}
    for index, name in enumerate(bd_names(metric.column)):
        deltas = _pseudo_values({key: each[index] for key, each in jackknifed.items()}, groups)
        figures |= estimate(deltas).columns(name) if deltas else {}
    # The verdict rests on the quality delta, which the loop computed last.
    verdict = Verdict(UNCLEAR, _NO_OVERLAP)
    if deltas:
        series = [point.series for point in points]
        gains = as_merit(deltas, metric)
        verdict = _verdict(gains, series, candidates).or_else(
            lambda: _verdict(for_these_files(gains), [*map(for_these_files, series)], candidates),
            gains,
        )
        verdict = verdict.without_merit() if is_neutral(metric) else verdict
    return figures | {
        "bd_verdict": verdict.word,
        "bd_reason": verdict.reason,
        "bd_verdict_holds_for": verdict.holds_for,
    }


def _jackknifed(
    ours: Sequence[CurvePoint],
    baseline: Sequence[CurvePoint],
    key: SweptValues,
    groups: int,
    metric: Metric,
) -> list[Floats]:
    """Returns an array of BD-rates (in %) and one of quality deltas, for one trace or clip.

    Element 0 of each uses all the trials, and element 1 + g leaves out group g. The same trials are
    left out at every point of both curves, so the confidence interval is a paired one.
    """
    curves = [
        (
            np.array([point.rates[key] for point in points]),
            np.array([_jackknife_means(point.series[key], groups) for point in points]).T,
        )
        for points in (ours, baseline)
    ]
    cases = [[Curve(rates, means[case]) for rates, means in curves] for case in range(groups + 1)]
    # BD-rate takes rising curves, and is the same for a metric and its negative. So it need not be
    # known which way is better.
    signs = (1, -1) if is_neutral(metric) else (-1,) if metric.less_is_better else (1,)
    rates = [
        [rate_change(*(Curve(each.rates, sign * each.quality) for each in pair)) for pair in cases]
        for sign in signs
    ]
    return [100 * np.fmax.reduce(rates), np.array([quality_gain(*pair) for pair in cases])]


def _pseudo_values(jackknifed: dict[SweptValues, Floats], groups: int) -> Group:
    """Returns a delta's pseudo-values for each trace or clip, which can be treated as trials.

    They are centred on the delta of all the trials. There are none if that is undefined, and just
    one, which gives no interval, if leaving a group out makes it so.
    """
    if not jackknifed or any(math.isnan(deltas[0]) for deltas in jackknifed.values()):
        return {}
    if any(np.isnan(deltas).any() for deltas in jackknifed.values()):
        mean = np.mean([deltas[:1] for deltas in jackknifed.values()], axis=0)
        return {(): Series(np.arange(1), mean)}
    pseudo_values = {}
    for key, (whole, *left_out) in jackknifed.items():
        offsets = np.array(left_out) - whole
        pseudo_values[key] = Series(
            np.arange(groups), whole + (groups - 1) * (offsets.mean() - offsets)
        )
    return pseudo_values


def _verdict(deltas: Group, points: Sequence[Group], candidates: int) -> Verdict:
    """Returns whether the quality's `deltas` show our curve to be better, worse or equal.

    The verdict is unclear unless the interval of every point on both curves can be trusted. The
    confidence level allows for the number of `candidates` (the Bonferroni correction).
    """
    # The gain's own "trials" are a few pseudo-values, which would always seem too few. Whether
    # there are enough trials is therefore judged at each point of the curves.
    gain = estimate(deltas)
    estimates = [estimate(point).of_trials_alone for point in points]
    for each in (replace(gain, doubt_about_trials=None), *estimates):
        if each.doubt:
            return Verdict.in_doubt(each)
    gain = replace(gain, is_deterministic=all(each.is_deterministic for each in estimates))
    if gain.value == gain.half_width() == 0:
        return Verdict(EQUAL)
    if abs(gain.value) > gain.half_width(1 - (1 - CONFIDENCE) / candidates):
        return Verdict(BETTER if gain.value > 0 else WORSE)
    return Verdict(UNCLEAR, CLOSE_CHOICE if abs(gain.value) > gain.half_width() else INCLUDES_ZERO)


def _jackknife_means(series: Series, groups: int) -> Floats:
    """Returns the mean of all the trials, followed by the mean without each group.

    A trial's group is its number modulo `groups`.
    """
    series = series.corrected()
    group_of_trial = series.trials % groups
    # Summing offsets from the first value makes the mean of equal values exact.
    offsets = series.values - series.values[0]
    sums = np.append(0, np.bincount(group_of_trial, offsets, groups))
    counts = np.append(0, np.bincount(group_of_trial, minlength=groups))
    means: Floats = series.values[0] + (sums.sum() - sums) / np.maximum(counts.sum() - counts, 1)
    return means
