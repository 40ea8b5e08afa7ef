"""Looks up and groups the rows of a result folder's summary, for comparisons and reports.

A point has one row. Its labels are its scheme (a named configuration) and its values of the swept
keys.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pyarrow as pa

from codec.metrics.catalogue import PSNR, PSNR_OF_MEAN_MSE, Metric, has_perfect_clean_decode
from jobs.analysis.comparison.bounds import harm_to_allow_for
from jobs.analysis.comparison.estimate import Group, Series, linearised_psnr
from jobs.analysis.summary import summarise
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.manifest import Manifest, StoredPoint, read_manifest
from jobs.store.samples import Sample
from jobs.sweep.call_metrics import ALL_BY_COLUMN, CALL_METRICS, MEDIANS, is_neutral, is_of_pictures
from jobs.sweep.labels import column_name
from jobs.sweep.layers import RATE_KEYS, flatten
from jobs.sweep.run_settings import meaningful
from jobs.sweep.trial_metrics import TRIAL_METRICS
from jobs.sweep.validation import suggestion

# A row of the summary table, by column name.
Row = dict[str, Any]
# A row's values of some swept keys.
SweptValues = tuple[Any, ...]

RATE_COLUMNS = tuple(map(column_name, RATE_KEYS))


@dataclass(frozen=True)
class Overview:
    """A folder's summary and manifest, perhaps reduced by `--mean-over` or `--best-over`.

    Swept keys are named as their columns are, with underscores in place of dots.
    """

    folder: Location
    manifest: Manifest
    summary: pa.Table
    # After `--mean-over`: the averaged keys, and the points behind each row, by the row's id.
    averaged: tuple[str, ...] = ()
    members: Mapping[str, list[Row]] = field(default_factory=dict)
    # After `--best-over`: the rows that each row was chosen from, best first, by the row's id.
    rivals: Mapping[str, list[Row]] = field(default_factory=dict)
    # The metric that the user has asked to judge the points by.
    chosen_metric: Metric | None = None

    @classmethod
    def of(cls, folder: Location, metric: str | None = None) -> "Overview":
        """Summarises a folder. If `metric` is given, it becomes the `main_metric`."""
        chosen = _measured(metric, read_manifest(folder), folder) if metric else None
        summary = summarise(folder, chosen)
        return cls(folder, read_manifest(folder), summary).judged_by(metric)

    def judged_by(self, name: str | None) -> "Overview":
        """Returns an overview that has a metric's figures and intervals, as its `main_metric`.

        It raises if no trial has a value of that metric. Call it before any reduction.
        """
        if not name:
            return self
        if not isinstance(name, str):
            raise StoreError(f"The metric is one name, such as stall_ms, and not {name!r}.")
        metric = _measured(name, self.manifest, self.folder)
        if f"{metric.column}_low" not in self.summary.column_names:
            return self.of(self.folder, name)
        if self.rows and all(row[metric.column] is None for row in self.rows):
            raise StoreError(
                f"No trial of {self.folder} has a value of {name}: it does not apply to these "
                "points, or they were run before simctl measured it."
            )
        return replace(self, chosen_metric=metric)

    @property
    def main_metric(self) -> Metric:
        """The metric that the summary's trust and the report are about."""
        sweep = self.manifest.sweep
        metric = self.chosen_metric or sweep.judged_metric(sweep.trials)
        return meaningful(metric, self._is_clean_perfect)

    @property
    def picture_metric(self) -> Metric:
        """The main metric if it measures pictures, and otherwise PSNR."""
        return self.main_metric if is_of_pictures(self.main_metric.column) else PSNR

    @property
    def quality_metric(self) -> Metric:
        """The same, but with what stands in for PSNR where the clean decode is perfect."""
        return meaningful(self.picture_metric, self._is_clean_perfect)

    @cached_property
    def by_column(self) -> dict[str, Metric]:
        """The metrics that a column of this folder can hold, those of its plug-ins included."""
        return ALL_BY_COLUMN | {each.column: each for each in self.manifest.sweep.own_metrics}

    @cached_property
    def rows(self) -> list[Row]:
        return list(self.summary.to_pylist())

    @cached_property
    def schemes(self) -> list[str]:
        return list(dict.fromkeys(row["scheme"] for row in self.rows))

    @property
    def keys(self) -> list[str]:
        """The swept keys, except for those that have been averaged over."""
        keys = map(column_name, self.manifest.swept_keys)
        return [key for key in keys if key not in self.averaged]

    @property
    def scheme_keys(self) -> list[str]:
        """The keys that only some of the schemes sweep."""
        return list(map(column_name, self.manifest.scheme_keys))

    def varying(self, keys: Iterable[str], rows: Sequence[Row] | None = None) -> list[str]:
        """Returns the `keys` that have more than one value among `rows`, or else among all rows."""
        return [key for key in keys if len({row[key] for row in rows or self.rows}) > 1]

    def key(self, name: str) -> str:
        """Returns the column of a swept key, which may be given with dots. Raises if unknown."""
        if column_name(name) in self.averaged:
            raise StoreError(f"The mean is over {name}, so it has no values left to choose from.")
        if column_name(name) in self.keys:
            return column_name(name)
        dotted = [key for key in self.manifest.swept_keys if column_name(key) in self.keys]
        return _one_of(name, dotted, f"{name} is not swept in {self.folder}")

    def scheme(self, name: str | None) -> str:
        """Returns the scheme `name`, or the first scheme for None. Raises if there is none such."""
        if not self.rows:
            raise StoreError(f"{self.folder} has no trials yet.")
        if name is None:
            return self.schemes[0]
        return _one_of(name, self.schemes, f"{self.folder} has no scheme {name}")

    def metric(self, name: str) -> str:
        """Returns the column of a metric, such as `psnr`. Raises if it was not measured."""
        metric = _measured(name, self.manifest, self.folder)
        return meaningful(metric, self._is_clean_perfect).column

    def best_over(self, names: Collection[str], metric: str = "psnr_y") -> "Overview":
        """Returns an overview with only the best of the points that differ only in these keys.

        The best point has the highest figure of `metric`, or the lowest if less is better.
        """
        if not names:
            return self
        judged = self.by_column[metric]
        if is_neutral(judged) and judged.plugin:
            raise StoreError(
                f"No point is the best by {metric} until its entry in metrics has less_is_better: "
                "true or false. Add that and run the sweep again, which keeps its trials."
            )
        if is_neutral(judged):
            raise StoreError(
                f"No point is the best by {metric}, as neither more nor less of it is better. "
                "Choose another metric, or leave out --best-over."
            )
        chosen = list(map(self.key, names))
        groups = grouped(self.rows, ["scheme", *(key for key in self.keys if key not in chosen)])
        ranked = (sorted(rows, key=partial(rank, judged)) for rows in groups.values())
        rivals = {rows[0]["point"]: rows for rows in ranked}
        kept = pa.array([row["point"] in rivals for row in self.rows], pa.bool_())
        return replace(self, summary=self.summary.filter(kept), rivals=rivals)

    def candidates(self, row: Row) -> list[Row]:
        """Returns the rows that `--best-over` chose `row` from, with `row` itself first."""
        return self.rivals.get(row["point"], [row])

    def points_of(self, row: Row) -> dict[SweptValues, Row]:
        """Returns the points behind a row, keyed by their values of the averaged keys.

        A row that is not a mean has one point, under the key (). So has the row of a scheme that
        does not sweep the averaged keys.
        """
        points = self.members.get(row["point"], [row])
        keys = self.varying(self.averaged, points) if len(points) > 1 else []
        keys = [key for key in self.averaged if key in keys or key not in self.scheme_keys]
        return {values_of(point, keys): point for point in points}

    def group(self, row: Row, samples: Mapping[str, Sample], column: str) -> Group:
        """Returns the trials of each point behind a row. `samples` has their values of `column`."""
        points = {
            key: point for key, point in self.points_of(row).items() if point["point"] in samples
        }
        traces = {self._stored[point["point"]].traces for point in points.values()}
        metric = self.by_column.get(column)
        group = {}
        for key, point in points.items():
            stored = self._stored[point["point"]]
            calls = (point["trace_calls"] or math.nan) if stored.traces else math.inf
            is_certain = stored.is_certain_of(metric) if metric else stored.certain
            group[key] = Series(
                **samples[point["point"]]._asdict(),
                is_deterministic=is_certain,
                calls=calls,
                among_traces=len(traces) > 1,
                is_median=metric in MEDIANS,
            )
        return linearised_psnr(group) if group and column == PSNR_OF_MEAN_MSE.column else group

    def ceiling(self, metric: str, *rows: Row) -> float:
        """Returns how far a verdict fears that losses could move `metric` in these rows' trials."""
        if metric == "psnr_y":
            return float(max(row["psnr_y_clean"] for row in rows))
        points = [point for row in rows for point in self.points_of(row).values()]
        return max(
            harm_to_allow_for(self.by_column[metric], each, self._stored[each["point"]])
            for each in points
        )

    def srt_latency_ms(self, row: Row) -> float | None:
        """Returns what SRT's own setting would be for a row, or None if it has no one such."""
        found = {
            self._stored[each["point"]].srt_latency_ms for each in self.points_of(row).values()
        }
        return found.pop() if len(found) == 1 else None

    def rate_excess(self, row: Row, other: Row) -> float:
        """Returns the share by which `row` sent more than `other`, if both were asked for one rate.

        Otherwise their costs differ on purpose, and it returns 0.
        """
        points = [point for each in (row, other) for point in self.points_of(each).values()]
        settings = [flatten(self._stored[point["point"]].settings) for point in points]
        for key, column in (("transport.bitrate", "kbps_wire"), ("encoder.bitrate", "kbps_source")):
            asked = {each.get(key) for each in settings}
            if len(asked) == 1 and None not in asked:
                return float(row[column] / other[column] - 1)
        return 0.0

    @cached_property
    def _is_clean_perfect(self) -> bool:
        """Whether that holds for any of the folder's points, whichever rows have been chosen."""
        rivals = [row for rows in (*self.rivals.values(), *self.members.values()) for row in rows]
        return has_perfect_clean_decode([*self.rows, *rivals])

    @cached_property
    def _stored(self) -> dict[str, StoredPoint]:
        return {point.point: point for point in self.manifest.points}


def rank(metric: Metric, row: Row) -> float:
    """Returns a number that sorts better rows first, and those without this metric last."""
    if (value := row[metric.column]) is None:
        return math.inf
    return float(value if metric.less_is_better else -value)


def values_of(row: Row, keys: Iterable[str]) -> SweptValues:
    return tuple(row[key] for key in keys)


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> dict[SweptValues, list[Row]]:
    """Groups rows by their values of `keys`, in the order of first appearance."""
    groups: dict[SweptValues, list[Row]] = {}
    for row in rows:
        groups.setdefault(values_of(row, keys), []).append(row)
    return groups


def _measured(name: str, manifest: Manifest, folder: Location) -> Metric:
    """Returns the metric with this name or column. Raises if the folder's sweep did not have it."""
    metric = manifest.sweep.known.get(name)
    if metric and metric.name in CALL_METRICS and not manifest.has_calls:
        raise StoreError(f"{folder} has no metric {name}: only a point with a network has that.")
    taken = [*(each.name for each in manifest.sweep.measured), *TRIAL_METRICS]
    taken += CALL_METRICS if manifest.has_calls else ()
    _one_of(metric.name if metric else name, taken, f"{folder} has no metric {name}")
    return manifest.sweep.known[name]


def _one_of(name: str, choices: Sequence[str], complaint: str) -> str:
    """Returns `name` if it is among the `choices`, and otherwise raises with `complaint`."""
    if name not in choices:
        listed = f" The choices are {', '.join(choices)}." if choices else ""
        raise StoreError(f"{complaint}.{suggestion(name, choices)}{listed}")
    return name
