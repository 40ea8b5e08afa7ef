"""Draws what `Results.plot` is asked for: means, percentiles, differences or distributions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from scipy.stats import binom

from codec.base.arrays import Floats
from jobs.analysis.comparison.baseline import swept_value
from jobs.analysis.comparison.overview import Overview, grouped
from jobs.analysis.comparison.table import compare
from jobs.analysis.summary import INTERVAL
from jobs.base.errors import StoreError
from jobs.statistics.moments import CONFIDENCE
from jobs.store.parts import PICTURES, Parts, rows_by_point
from jobs.store.samples import Sample, read_samples
from jobs.sweep.call_metrics import MEDIAN_CALL
from simctl.plots.curves import Figures
from simctl.plots.distribution import PICTURE_DELAY, distribution_figure
from simctl.plots.style import MAX_PANELS, Plot, evenly, text
from simctl.plots.units import described


def only(overview: Overview, where: Mapping[str, Any]) -> Overview:
    """Returns an overview of the points that have these swept values."""
    for name, given in where.items():
        column = name if name == "scheme" else overview.key(name)
        value = swept_value(overview, name, given)
        kept = [row[column] in (value, None) for row in overview.rows]
        if column not in overview.scheme_keys:
            kept = [row[column] == value for row in overview.rows]
        overview = replace(overview, summary=overview.summary.filter(pa.array(kept)))
    return overview


def percentiles(overview: Overview, metric: str, percentile: float) -> Figures:
    """Returns that percentile of each point's trials."""
    if not (isinstance(percentile, int | float) and 0 < percentile < 100):
        raise StoreError(f"The percentile is above 0 and below 100, and not {percentile!r}.")
    samples = read_samples(overview.folder, metric)
    found = {point: _percentile(each.values, percentile) for point, each in samples.items()}
    label = overview.by_column[metric].axis_label.removeprefix(MEDIAN_CALL)
    of_points = {row["point"]: found.get(row["point"], [None] * 3) for row in overview.rows}
    return Figures(f"p{percentile:g} of {label}", of_points)


def _percentile(values: Floats, percentile: float) -> Sequence[float | None]:
    """Returns a percentile, and the order statistics that enclose it whatever the distribution.

    An end is infinite if the values are too few to give it.
    """
    ordered = np.r_[-math.inf, np.sort(values), math.inf]
    low, high = binom.interval(CONFIDENCE, len(values), percentile / 100)
    return float(np.percentile(values, percentile)), ordered[int(low)], ordered[int(high) + 1]


def differences(
    overview: Overview, metric: str, baseline: str | None, best_over: Sequence[str]
) -> Figures:
    """Returns each point's paired difference from the baseline, which itself lies at zero."""
    baseline = overview.scheme(baseline)
    of_points = {row["point"]: [0.0] * 3 for row in overview.rows if row["scheme"] == baseline}
    for row in compare(overview, baseline, metric, best_over).to_pylist():
        of_points[row["point"]] = [row[f"difference{end}"] for end in INTERVAL]
    measured = overview.by_column[metric]
    label = measured._replace(title=f"{measured.title} minus {baseline}'s").axis_label
    return Figures(text(label, 40), of_points, are_differences=True)


def distributions(
    overview: Overview, metric: str, best_over: Sequence[str], own_axes: Sequence[Axes]
) -> Plot:
    """Draws a panel for each combination of the keys that all schemes sweep.

    Of pictures' delays, the best points are those by the overview's main metric.
    """
    overview.scheme(None)  # This raises if the folder has no trials.
    if metric == PICTURE_DELAY.name:
        measured, samples = PICTURE_DELAY, _picture_delays(overview)
    else:
        measured = overview.by_column[overview.metric(metric)]
        samples = read_samples(overview.folder, measured.column)
    hidden = [*map(overview.key, best_over), *overview.scheme_keys]
    overview = overview.best_over(best_over, overview.main_metric.column)
    keys = overview.varying(key for key in overview.keys if key not in hidden)
    groups = grouped(overview.rows, keys)
    shown = evenly(list(groups), MAX_PANELS)
    conditions = {described(overview, keys, values): groups[values] for values in shown}
    return distribution_figure(overview, conditions, samples, measured, own_axes).figure


def _picture_delays(overview: Overview) -> dict[str, Sample]:
    """Returns the delays of all pictures of each point's calls, NaN for those never shown."""
    if not (overview.manifest.has_calls and overview.manifest.sweep.measures.pictures):
        raise StoreError("delay_ms needs a sweep with a network, and with record: pictures.")
    columns = ["point", "trial", PICTURE_DELAY.column]
    table = pa.concat_tables(Parts(overview.folder / PICTURES).read(columns))
    trials, delays = (table[name].to_numpy() for name in columns[1:])
    # A point without a network has no delays, which is not the same as showing no picture.
    calls = {point.point for point in overview.manifest.points if point.settings.get("network")}
    return {
        point: Sample(trials[rows], delays[rows])
        for point, rows in rows_by_point(table)
        if point in calls
    }
