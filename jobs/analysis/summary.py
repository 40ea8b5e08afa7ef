"""Summarises a result folder: figures with 95 % confidence intervals, in a row for each point.

The trials are read one Parquet file at a time, so they need not all fit in memory. A column that
has the name of one of theirs is its mean.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from codec.metrics.catalogue import PSNR_OF_MEAN_MSE, Metric, has_perfect_clean_decode
from jobs.analysis.trace_calls import stored_calls
from jobs.base.location import Location
from jobs.statistics.moments import LowQuantile, Mean
from jobs.statistics.stopping_rule import reason_to_stop, statistic_of
from jobs.statistics.trust import Doubt, doubt_about_mean, trials_to_advise
from jobs.store.answer import final_outcomes
from jobs.store.manifest import Manifest, StoredPoint, read_manifest
from jobs.store.parts import PREDICTIONS, TRIALS, Parts, rows_by_point
from jobs.store.samples import measured_samples
from jobs.sweep.call_metrics import (
    ALL_BY_COLUMN,
    CALL_METRICS,
    COMPETING_RATE,
    FROZEN_TIME,
    MEDIANS,
    trial_column,
)
from jobs.sweep.run_settings import meaningful
from jobs.sweep.trial_metrics import PACKET_LOSS

INTERVAL = ("", "_low", "_high")

# The columns that are no measurements, with their types.
_JUDGEMENTS = {
    "trials": pa.int64(),
    "interval_trusted": pa.bool_(),
    "stopped": pa.string(),
    "reason": pa.string(),
    "trials_needed": pa.int64(),
    "trace_calls": pa.float64(),
}
# Which estimate a point has, from that which rests least on predictions to that which rests most.
ESTIMATES = PLAIN, CORRECTED, PREDICTED = "trials", "corrected predictions", "predictions alone"
# Only a folder that has predictions has these.
_OF_PREDICTIONS = {"estimate": pa.string(), "predictions": pa.int64(), "trials_saved": pa.int64()}
# These are worked out from other columns of the trials.
_DERIVED = ("psnr_y_p5", "freeze_length", "packet_loss")


def _with_intervals(columns: Iterable[str]) -> list[str]:
    return [column + end for column in columns for end in INTERVAL]


def _column_names(manifest: Manifest, judged: Iterable[Metric]) -> list[str]:
    """Returns the summary's columns after the labels. A published one never changes its place."""
    of_calls = list(CALL_METRICS) if manifest.has_calls else []
    first_calls, before_medians = (
        of_calls[: list(CALL_METRICS).index(metric.name)]
        for metric in (FROZEN_TIME, COMPETING_RATE)
    )
    further = [metric.column for metric in manifest.sweep.measures.metrics]
    names = [
        *("trials", *_with_intervals(["psnr_y"]), PSNR_OF_MEAN_MSE.column, "psnr_y_p5"),
        *("psnr_y_clean", "kbps_source", "kbps_wire"),
        *_with_intervals(["psnr_y_concealed", *further, "freezes"]),
        *("freeze_length", "longest_freeze", "packet_loss", *_with_intervals(first_calls)),
        *_JUDGEMENTS,
        *_with_intervals([PSNR_OF_MEAN_MSE.column, "packet_loss"]),
        *("packets_sent", "bits_sent", "kbps_parity", "kbps_retransmitted", "kbps_padding"),
        *_with_intervals([*before_medians, *(metric.column for metric in MEDIANS if of_calls)]),
        *_with_intervals(of_calls),
        *_with_intervals(metric.column for metric in judged),
    ]
    return list(dict.fromkeys(names))


class _PointStatistics:
    """Accumulates the statistics of one point. `trials` is the number of trials to expect.

    `moments` has the columns of the summary to find, with the number of moments to keep of each:
    1 gives the mean, 2 also a confidence interval, and 3 also the skewness.
    """

    def __init__(self, trials: int, moments: Mapping[str, int]) -> None:
        self.trials_left = trials
        self.by_column = {
            name: (statistic_of(ALL_BY_COLUMN[name]) if name in ALL_BY_COLUMN else Mean)(powers)
            for name, powers in moments.items()
        }
        self._moments = moments
        self._fifth_percentile = LowQuantile(0.05, trials)

    def add(self, columns: dict[str, Any]) -> None:
        """Adds trials, given as an array for each of their columns. NaN means "not measured"."""
        for name, statistic in self.by_column.items():
            values = columns[trial_column(name)]
            statistic.add(values[~np.isnan(values)])
        self._fifth_percentile.add(columns["psnr_y"])
        self.trials_left -= len(columns["psnr_y"])

    def figures(self) -> dict[str, Any]:
        """Returns the point's measurements for the summary, by column name."""
        figures: dict[str, Any] = {"trials": self.by_column["psnr_y"].count}
        for name, statistic in self.by_column.items():
            if self._moments[name] > 1:
                figures |= statistic.columns(name)
            else:
                figures[name] = statistic.value if statistic.count else None
        for end in INTERVAL:
            lost = figures[f"packets_lost{end}"]
            figures[f"packet_loss{end}"] = _ratio(lost, figures["packets_sent"])
        figures["freeze_length"] = _ratio(figures["frozen_pictures"], figures["freezes"])
        figures["psnr_y_p5"] = self._fifth_percentile.value if figures["trials"] else None
        return figures


def _moments_for(names: list[str], judged: Iterable[Metric]) -> dict[str, int]:
    """Returns the `moments` that give these columns, and the trust in these metrics."""
    moments = {
        name: 2 if f"{name}_low" in names else 1
        for name in (*names, "frozen_pictures")
        if name not in (*_JUDGEMENTS, *_DERIVED) and not name.endswith(INTERVAL[1:])
    }
    skewed = ("psnr_y", PSNR_OF_MEAN_MSE.column, "packets_lost", *(each.column for each in judged))
    return moments | dict.fromkeys(skewed, 3)


def _ratio(part: float | None, whole: float | None) -> float | None:
    return part / whole if whole and part is not None else None


def summarise(folder: Location, judged: Metric | None = None) -> pa.Table:
    """Returns the folder's summary table. Points that have no trials are left out.

    The columns on trust are about the metric `judged`: by default that of each point's stopping
    rule, or else PSNR. The table has the usual figures, and those of that metric.
    """
    manifest = read_manifest(folder)
    metrics = _judged_metrics(manifest, judged)
    names = _column_names(manifest, metrics)
    moments = _moments_for(names, metrics)
    predictions = _count_rows(Parts(folder / PREDICTIONS))
    by_point = _read_statistics(Parts(folder / TRIALS), moments)
    if with_both := {point: by_point[point] for point in predictions.keys() & by_point.keys()}:
        _correct(folder, with_both, moments)
    if alone := {point: count for point, count in predictions.items() if point not in by_point}:
        by_point |= _read_statistics(Parts(folder / PREDICTIONS), moments, alone)
    # A run that began meanwhile may have added points, or a rule for stopping.
    manifest = read_manifest(folder)
    if _judged_metrics(manifest, judged) != metrics:
        return summarise(folder, judged)
    points = [point for point in manifest.points if point.point in by_point]
    rows = [by_point[point.point].figures() for point in points]
    is_clean_perfect = has_perfect_clean_decode(rows)
    lacks_reference = manifest.lacks_reference
    outcomes = final_outcomes(folder)
    for point, row in zip(points, rows, strict=True):
        statistics = by_point[point.point].by_column
        trials = point.trials or manifest.sweep.rule
        stops_by = meaningful(manifest.sweep.judged_metric(trials), lacks_reference)
        row["stopped"] = reason_to_stop(
            trials, statistics[stops_by.column], point.is_certain_of(stops_by), row["trials"]
        )
        if row["stopped"] == "unfinished":
            row["stopped"] = outcomes.get(point.point, "unfinished")
        metric = meaningful(judged or manifest.sweep.judged_metric(trials), is_clean_perfect)
        row |= _trust(point, statistics, metric) | {"predictions": predictions[point.point]}
        if point.point in alone:
            row |= trust_columns(Doubt.PREDICTIONS_ALONE, 0, 0, row["trace_calls"] or math.inf)
            row |= {"trials": 0, "estimate": PREDICTED}
    table = manifest.label_table().filter([point.point in by_point for point in manifest.points])
    for name in [*names, *(_OF_PREDICTIONS if predictions else ())]:
        kind = (_JUDGEMENTS | _OF_PREDICTIONS).get(name, pa.float64())
        table = table.append_column(name, pa.array([row[name] for row in rows], kind))
    return table


def _judged_metrics(manifest: Manifest, chosen: Metric | None) -> list[Metric]:
    """Returns the metrics of the folder's rules for stopping, and the `chosen` one."""
    rules = [manifest.sweep.trials, *(point.trials for point in manifest.points)]
    metrics = [*(manifest.sweep.judged_metric(rule) for rule in rules if rule), chosen]
    return [metric for metric in dict.fromkeys(metrics) if metric]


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


def _trust(point: StoredPoint, statistics: Mapping[str, Mean], metric: Metric) -> dict[str, Any]:
    """Returns the `trust_columns` of a point's metric, and what predictions did for it."""
    quality = statistics["packets_lost" if metric == PACKET_LOSS else metric.column]
    if not quality.count:
        # The point has no value of this metric, and so no interval of it to judge.
        quality = statistics["psnr_y"]
    calls = stored_calls(point, statistics["packets_sent"].value, statistics["bits_sent"].value)
    needed = quality.count_to_trust
    doubt = doubt_about_mean(quality.count, needed, calls / quality.gain)
    doubt = None if point.is_certain_of(metric) else doubt
    return trust_columns(doubt, quality.count, needed, calls) | {
        "estimate": CORRECTED if quality.uncorrected else PLAIN,
        "trials_saved": round(quality.count * (quality.gain - 1)),
    }


def _correct(
    folder: Location, by_point: Mapping[str, _PointStatistics], columns: Iterable[str]
) -> None:
    """Corrects these points' means by their predictions, reading one column at a time."""
    for name in columns:
        for point, sample in measured_samples(folder, name, None, by_point).items():
            if sample.predicted:
                statistics = by_point[point].by_column
                statistics[name] = statistics[name].of_trials(*sample[:3])


def _count_rows(parts: Parts) -> Counter[str]:
    counts: Counter[str] = Counter()
    for table in parts.read(["point"]):
        counts.update({point: len(rows) for point, rows in rows_by_point(table)})
    return counts


def _read_statistics(
    parts: Parts, moments: Mapping[str, int], counts: Mapping[str, int] | None = None
) -> dict[str, _PointStatistics]:
    """Returns the statistics of each point by id, or of those whose `counts` of rows are given.

    With the count, the fifth percentile need keep only the lowest values.
    """
    counts = counts or _count_rows(parts)
    by_point = {point: _PointStatistics(count, moments) for point, count in counts.items()}
    names = list(dict.fromkeys(map(trial_column, moments)))
    for table in parts.read(["point", *names]):
        columns = {name: table[name].to_numpy().astype(np.float64) for name in names}
        for point, rows in rows_by_point(table):
            # A running sweep may have added rows since they were counted: leave those out.
            if (statistics := by_point.get(point)) and statistics.trials_left:
                counted = rows[: statistics.trials_left]
                statistics.add({name: values[counted] for name, values in columns.items()})
    return by_point
