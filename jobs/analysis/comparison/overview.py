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

from codec.metrics.catalogue import (
    BY_COLUMN,
    PSNR,
    PSNR_OF_MEAN_MSE,
    Metric,
    has_perfect_clean_decode,
)
from jobs.analysis.comparison.estimate import Group, Series
from jobs.analysis.summary import summarise
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.statistics.mean_mse import linearised
from jobs.store.manifest import Manifest, StoredPoint, read_manifest
from jobs.store.samples import Sample
from jobs.sweep.call_metrics import ALL_BY_COLUMN, ALL_METRICS, CALL_METRICS, PACKET_COUNTS, SHOWN
from jobs.sweep.labels import column_name
from jobs.sweep.layers import flatten
from jobs.sweep.run_settings import judged_metric, meaningful
from jobs.sweep.settings import RATE_KEYS
from jobs.sweep.validation import suggestion

# A row of the summary table, by column name.
Row = dict[str, Any]
# A row's values of some swept keys.
SweptValues = tuple[Any, ...]

_SMALL_PACKET_BITS = 800
_SHORTEST_STALL_MS = 150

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
        return cls(folder, read_manifest(folder), summary, chosen_metric=chosen)

    @property
    def main_metric(self) -> Metric:
        """The metric that the summary's trust and the report are about."""
        metric = self.chosen_metric or judged_metric(self.manifest.sweep.trials)
        return meaningful(metric, self._is_clean_perfect)

    @property
    def picture_metric(self) -> Metric:
        """The main metric if it measures pictures, and otherwise PSNR."""
        return self.main_metric if self.main_metric.column in BY_COLUMN else PSNR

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
        return _one_of(column_name(name), self.keys, f"{name} is not swept in {self.folder}")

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

        The best point has the highest mean of `metric`, or the lowest if less is better.
        """
        if not names:
            return self
        chosen = list(map(self.key, names))
        groups = grouped(self.rows, ["scheme", *(key for key in self.keys if key not in chosen)])
        ranked = (sorted(rows, key=partial(_rank, metric)) for rows in groups.values())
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
        group = {}
        for key, point in points.items():
            stored = self._stored[point["point"]]
            calls = (point["trace_calls"] or math.nan) if stored.traces else math.inf
            group[key] = Series(*samples[point["point"]], stored.certain, calls, len(traces) > 1)
        if group and column == PSNR_OF_MEAN_MSE.column:
            values = linearised([series.values for series in group.values()])
            return {k: group[k]._replace(values=v) for k, v in zip(group, values, strict=True)}
        return group

    def ceiling(self, metric: str, *rows: Row) -> float:
        """Returns the most by which losses could lower `metric` in a trial of these rows.

        That is the highest loss-free PSNR in dB, or the top of another metric's scale. For a metric
        of calls, it is the most by which they could change it either way.
        """
        if metric in CALL_METRICS:
            points = [point for row in rows for point in self.points_of(row).values()]
            return max(_span_of_call(metric, each, self._stored[each["point"]]) for each in points)
        if metric == "psnr_y":
            return float(max(row["psnr_y_clean"] for row in rows))
        return ALL_BY_COLUMN[metric].cap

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


def _rank(metric: str, row: Row) -> float:
    """Returns a number that sorts better rows first, and those without this metric last."""
    if row[metric] is None:
        return math.inf
    return float(row[metric] if ALL_BY_COLUMN[metric].less_is_better else -row[metric])


def _span_of_call(metric: str, row: Row, point: StoredPoint) -> float:
    """Returns about how large one call's value of a metric can be."""
    call_ms = point.call_ms or 0
    if CALL_METRICS[metric] in PACKET_COUNTS:
        return float(row["kbps_wire"] * call_ms / _SMALL_PACKET_BITS)
    if CALL_METRICS[metric] == SHOWN:
        return 1000 * (point.pictures or 0) / (call_ms or 1)
    return call_ms if CALL_METRICS[metric].unit == "ms" else call_ms / _SHORTEST_STALL_MS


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
    taken = [metric.name for metric in manifest.sweep.measured]
    taken += CALL_METRICS if manifest.has_calls else ()
    return ALL_METRICS[_one_of(name.removesuffix("_y"), taken, f"{folder} has no metric {name}")]


def _one_of(name: str, choices: Sequence[str], complaint: str) -> str:
    """Returns `name` if it is among the `choices`, and otherwise raises with `complaint`."""
    if name not in choices:
        listed = f" The choices are {', '.join(choices)}." if choices else ""
        raise StoreError(f"{complaint}.{suggestion(name, choices)}{listed}")
    return name
