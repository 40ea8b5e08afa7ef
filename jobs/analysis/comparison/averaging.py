"""Implements `--mean-over`: averages the points that differ only in their loss traces or clips.

A point has one row in the summary table. Each point has the same weight in a mean, however many
trials it has. So the figure of a median is the mean of the points' own medians.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from jobs.analysis.comparison.estimate import Group, estimate
from jobs.analysis.comparison.overview import Overview, Row, grouped
from jobs.analysis.summary import ESTIMATES, PLAIN, trust_columns
from jobs.store.samples import Sample, read_samples
from jobs.sweep.trial_metrics import TRIAL_METRICS


def averaged_over(
    overview: Overview, names: Collection[str], main_samples: Mapping[str, Sample] | None = None
) -> Overview:
    """Returns an overview with one row for each set of points that differ only in these keys.

    The new rows have the ids `mean-1`, `mean-2` and so on. They lack the columns of the keys in
    `names`, and their column `averaged` counts the points behind them. A caller that has read
    every trial's main metric passes `main_samples`, so that they are not read again.
    """
    if not names:
        return overview
    overview.scheme(None)  # Raises if the folder has no trials.
    keys = tuple(dict.fromkeys(map(overview.key, names)))
    other_keys = ["scheme", *(key for key in overview.keys if key not in keys)]
    groups = grouped(overview.rows, other_keys).values()
    members = {f"mean-{number}": rows for number, rows in enumerate(groups, 1)}
    averaged = replace(overview, averaged=keys, members=members)
    rows = [
        {**points[0], "point": name, **_plain_figures(points)} for name, points in members.items()
    ]
    names = overview.summary.column_names
    for column in (name for name in names if f"{name}_low" in names):
        is_main = column == overview.main_metric.column
        samples = main_samples if is_main else None
        samples = samples or read_samples(overview.folder, column)
        for row in rows:
            row |= _figures_with_interval(column, averaged.group(row, samples, column), is_main)
    fields = [field for field in overview.summary.schema if field.name not in keys]
    schema = pa.schema([*fields, pa.field("averaged", pa.int64())])
    return replace(averaged, summary=pa.Table.from_pylist(rows, schema))


def _plain_figures(rows: Sequence[Row]) -> Row:
    """Combines the summary columns that have no confidence interval, over these points' rows."""

    def mean(name: str) -> float | None:
        values = [row[name] for row in rows if row[name] is not None]
        return float(np.mean(values)) if values else None

    freezes = [(row["freeze_length"], row["freezes"]) for row in rows if row["freezes"]]
    lengths, counts = zip(*freezes, strict=True) if freezes else ((), ())
    stopped = Counter(row["stopped"] for row in rows)
    totals = ("trials", "predictions", "trials_saved")
    return {
        **{name: mean(name) for name in TRIAL_METRICS if name in rows[0]},
        **{name: sum(row.get(name, 0) for row in rows) for name in totals},
        "estimate": max((row.get("estimate", PLAIN) for row in rows), key=ESTIMATES.index),
        "freeze_length": float(np.average(lengths, weights=counts)) if freezes else None,
        "stopped": "unfinished" if "unfinished" in stopped else stopped.most_common(1)[0][0],
        "averaged": len(rows),
    }


def _figures_with_interval(column: str, group: Group, is_main: bool) -> Row:
    """Returns the mean of `column` over a group of points, and its confidence interval.

    For `psnr_y` the result also has the fifth percentile. For the main metric it says whether the
    interval can be trusted.
    """
    if not group:
        return dict.fromkeys((column, f"{column}_low", f"{column}_high"))
    mean = estimate(group)
    figures: Row = mean.columns(column)
    if column == "psnr_y":
        figures["psnr_y_p5"] = _fifth_percentile(group)
    if not is_main:
        return figures
    calls = [series.calls for series in group.values()]
    # `calls` counts how many trials a point's loss trace could feed without overlap. If each point
    # has a trace of its own, these counts add up. If the points share one, they do not.
    traces_differ = all(series.among_traces for series in group.values())
    group_calls = float(np.sum(calls) if traces_differ else np.min(calls))
    return figures | trust_columns(mean.doubt, mean.trials, mean.needed, group_calls)


def _fifth_percentile(group: Group) -> float:
    """Returns the fifth percentile of all the group's trials, giving each point equal weight."""
    values = np.concatenate([series.values for series in group.values()])
    counts = np.array([len(series.values) for series in group.values()])
    if counts.min() == counts.max():
        return float(np.quantile(values, 0.05))
    weights = np.repeat(1 / counts, counts)
    return float(np.quantile(values, 0.05, weights=weights, method="inverted_cdf"))
