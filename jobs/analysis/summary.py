"""Summarises a result folder: means and 95 % confidence intervals, in a row for each point.

The trials are read one Parquet file at a time, so they need not all fit in memory.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from codec.metrics.catalogue import (
    BY_COLUMN,
    PSNR_OF_MEAN_MSE,
    Metric,
    Metrics,
    has_perfect_clean_decode,
)
from jobs.analysis.trace_calls import stored_calls
from jobs.base.location import Location
from jobs.statistics.mean_mse import PsnrOfMeanMse, trial_column
from jobs.statistics.moments import LowQuantile, Mean
from jobs.statistics.stopping_rule import reason_to_stop
from jobs.statistics.trust import Doubt, doubt_about_mean, trials_to_advise
from jobs.store.manifest import StoredPoint, read_manifest
from jobs.store.parts import TRIALS, Parts, rows_by_point
from jobs.sweep.call_metrics import CALL_METRICS
from jobs.sweep.run_settings import judged_metric, meaningful

# The columns that are averaged, each with the number of moments kept: 1 gives the mean, 2 also a
# confidence interval, and 3 also the skewness. A NaN in a column means "not measured".
_AVERAGED = {
    **dict.fromkeys((*BY_COLUMN, "mse_y"), 3),
    **dict.fromkeys(("psnr_y_concealed", "freezes"), 2),
    **dict.fromkeys(("psnr_y_clean", "kbps_source", "kbps_wire"), 1),
    **dict.fromkeys(("frozen_pictures", "longest_freeze", "packets_sent", "packets_lost"), 1),
    "bits_sent": 1,
}
_LAST_COLUMNS = {
    "interval_trusted": pa.bool_(),
    "stopped": pa.string(),
    "reason": pa.string(),
    "trials_needed": pa.int64(),
    **dict.fromkeys(
        ("trace_calls", "psnr_y_of_mean_mse_low", "psnr_y_of_mean_mse_high"), pa.float64()
    ),
}


class _PointStatistics:
    """Accumulates the statistics of one point. `trials` is the number of trials to expect."""

    def __init__(self, trials: int, averaged: Mapping[str, int]) -> None:
        self.trials_left = trials
        self.means = {name: Mean(powers) for name, powers in averaged.items()}
        self.means["mse_y"] = PsnrOfMeanMse()
        self.fifth_percentile = LowQuantile(0.05, trials)

    def add(self, columns: dict[str, Any]) -> None:
        """Adds trials, given as an array of values for each column."""
        for name, mean in self.means.items():
            mean.add(columns[name][~np.isnan(columns[name])])
        self.fifth_percentile.add(columns["psnr_y"])
        self.trials_left -= len(columns["psnr_y"])

    def figures(self, metrics: Metrics) -> dict[str, float | None]:
        """Returns the point's measurements for the summary, by column name."""
        means = {name: mean.value if mean.count else None for name, mean in self.means.items()}
        further: dict[str, float | None] = {}
        for metric in metrics:
            further |= self.means[metric.column].columns(metric.column)
        of_calls: dict[str, float | None] = {}
        for name in filter(self.means.__contains__, CALL_METRICS):
            of_calls |= self.means[name].columns(name)
        return {
            **self.means["psnr_y"].columns("psnr_y"),
            "psnr_y_of_mean_mse": means["mse_y"],
            "psnr_y_p5": None if means["psnr_y"] is None else self.fifth_percentile.value,
            **{name: means[name] for name in ("psnr_y_clean", "kbps_source", "kbps_wire")},
            **self.means["psnr_y_concealed"].columns("psnr_y_concealed"),
            **further,
            **self.means["freezes"].columns("freezes"),
            "freeze_length": _ratio(means["frozen_pictures"], means["freezes"]),
            "longest_freeze": means["longest_freeze"],
            "packet_loss": _ratio(means["packets_lost"], means["packets_sent"]),
            **of_calls,
        }


def _ratio(part: float | None, whole: float | None) -> float | None:
    return part / whole if whole and part is not None else None


def summarise(folder: Location, judged: Metric | None = None) -> pa.Table:
    """Returns the folder's summary table. Points that have no trials are left out.

    The columns on trust are about the metric `judged`: by default that of each point's stopping
    rule, or else PSNR.
    """
    averaged = _AVERAGED | dict.fromkeys(CALL_METRICS if read_manifest(folder).has_calls else (), 3)
    by_point = _read_statistics(Parts(folder / TRIALS), averaged)
    # A run that began meanwhile may have added points.
    manifest = read_manifest(folder)
    run = manifest.sweep
    table = manifest.label_table().filter([point.point in by_point for point in manifest.points])
    points = [
        (point, by_point[point.point]) for point in manifest.points if point.point in by_point
    ]
    counts = [statistics.means["psnr_y"].count for _, statistics in points]
    table = table.append_column("trials", pa.array(counts, pa.int64()))
    rows = [statistics.figures(run.measures.metrics) for _, statistics in points]
    for name in _PointStatistics(0, averaged).figures(run.measures.metrics):
        table = table.append_column(name, pa.array([row[name] for row in rows], pa.float64()))
    is_clean_perfect = has_perfect_clean_decode(rows)
    lacks_reference = manifest.lacks_reference
    last_values = []
    for point, statistics in points:
        trials = point.trials or run.trials
        stopping_metric = meaningful(judged_metric(trials), lacks_reference)
        stops_by = statistics.means[trial_column(stopping_metric.column)]
        stopped = reason_to_stop(trials, stops_by, point.certain, statistics.means["psnr_y"].count)
        metric = meaningful(judged or judged_metric(trials), is_clean_perfect)
        interval = statistics.means["mse_y"].columns(PSNR_OF_MEAN_MSE.column)
        last_values.append({"stopped": stopped} | _trust(point, statistics, metric) | interval)
    for name, kind in _LAST_COLUMNS.items():
        table = table.append_column(name, pa.array([row[name] for row in last_values], kind))
    return table


def trust_columns(doubt: Doubt | None, trials: int, needed: float, calls: float) -> dict[str, Any]:
    """Returns the summary's columns that say whether a confidence interval can be trusted.

    `doubt` is the reason why it cannot, if any. `needed` is the number of trials that it needs, and
    `calls` is the number of separate calls that the loss trace holds (see `trace_calls.py`).
    """
    return {
        "interval_trusted": not doubt,
        "reason": doubt and doubt.value,
        "trials_needed": trials_to_advise(trials, needed) if doubt is Doubt.FEW_TRIALS else None,
        "trace_calls": calls if math.isfinite(calls) else None,
    }


def _trust(point: StoredPoint, statistics: _PointStatistics, metric: Metric) -> dict[str, Any]:
    """Judges the confidence interval of a point's metric, and returns its `trust_columns`."""
    quality = statistics.means[trial_column(metric.column)]
    if not quality.count:
        # The point has no network, and so no interval of a call's metric to judge.
        quality = statistics.means["psnr_y"]
    calls = stored_calls(
        point, statistics.means["packets_sent"].value, statistics.means["bits_sent"].value
    )
    needed = quality.count_to_trust
    doubt = None if point.certain else doubt_about_mean(quality.count, needed, calls)
    return trust_columns(doubt, quality.count, needed, calls)


def _read_statistics(parts: Parts, averaged: Mapping[str, int]) -> dict[str, _PointStatistics]:
    """Returns the statistics of each point, by id.

    A first pass counts the trials, so that the fifth percentile need keep only the lowest values.
    """
    counts: Counter[str] = Counter()
    for table in parts.read(["point"]):
        counts.update({point: len(rows) for point, rows in rows_by_point(table)})
    by_point = {point: _PointStatistics(count, averaged) for point, count in counts.items()}
    for table in parts.read(["point", *averaged]):
        columns = {name: table[name].to_numpy().astype(np.float64) for name in averaged}
        for point, rows in rows_by_point(table):
            # A running sweep may have added rows since they were counted: leave those out.
            if (statistics := by_point.get(point)) and statistics.trials_left:
                counted = rows[: statistics.trials_left]
                statistics.add({name: values[counted] for name, values in columns.items()})
    return by_point
