"""A folder's points, by their labels."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pyarrow as pa

from jobs.analysis.comparison.estimate import Group, Series
from jobs.analysis.summary import summarise
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.manifest import Manifest, StoredPoint, read_manifest
from jobs.store.samples import Sample
from jobs.sweep.labels import column_name
from jobs.sweep.settings import RATE_KEYS
from jobs.sweep.validation import suggestion

# Of the summary.
Row = dict[str, Any]
Values = tuple[Any, ...]

RATE_COLUMNS = tuple(map(column_name, RATE_KEYS))


@dataclass(frozen=True)
class Overview:
    """Swept keys go by their columns' names here."""

    folder: Location
    manifest: Manifest
    summary: pa.Table
    # After a mean over some keys: those keys, and by each row's id the points that it stands for.
    averaged: tuple[str, ...] = ()
    members: Mapping[str, list[Row]] = field(default_factory=dict)
    # After the best over some keys: by each row's id, the rows that it was chosen from, best first.
    rivals: Mapping[str, list[Row]] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Location) -> "Overview":
        summary = summarise(folder)
        return cls(folder, read_manifest(folder), summary)

    @cached_property
    def rows(self) -> list[Row]:
        return list(self.summary.to_pylist())

    @cached_property
    def schemes(self) -> list[str]:
        return list(dict.fromkeys(row["scheme"] for row in self.rows))

    @property
    def keys(self) -> list[str]:
        keys = map(column_name, self.manifest.swept_keys)
        return [key for key in keys if key not in self.averaged]

    @property
    def scheme_keys(self) -> list[str]:
        return list(map(column_name, self.manifest.scheme_keys))

    def varying(self, keys: Iterable[str], rows: Sequence[Row] | None = None) -> list[str]:
        """Those that have more than one value, among these rows or all."""
        return [key for key in keys if len({row[key] for row in rows or self.rows}) > 1]

    def key(self, name: str) -> str:
        """A user may write it with dots."""
        if column_name(name) in self.averaged:
            raise StoreError(f"The mean is over {name}, so it has no values left to choose from.")
        return _one_of(column_name(name), self.keys, f"{name} is not swept in {self.folder}")

    def scheme(self, name: str | None) -> str:
        """The first, by default."""
        if not self.rows:
            raise StoreError(f"{self.folder} has no trials yet.")
        if name is None:
            return self.schemes[0]
        return _one_of(name, self.schemes, f"{self.folder} has no scheme {name}")

    def metric(self, name: str) -> str:
        """The column of `psnr` or `ssim`."""
        taken = ["psnr", *["ssim"] * self.manifest.sweep.measures.ssim]
        return _one_of(name.removesuffix("_y"), taken, f"{self.folder} has no metric {name}") + "_y"

    def best_over(self, names: Collection[str], metric: str = "psnr_y") -> "Overview":
        """Of the points that differ only in these keys, the one with the highest mean."""
        if not names:
            return self
        chosen = list(map(self.key, names))
        groups = grouped(self.rows, ["scheme", *(key for key in self.keys if key not in chosen)])
        ranked = (sorted(rows, key=lambda row: -row[metric]) for rows in groups.values())
        rivals = {rows[0]["point"]: rows for rows in ranked}
        kept = pa.array([row["point"] in rivals for row in self.rows], pa.bool_())
        return replace(self, summary=self.summary.filter(kept), rivals=rivals)

    def candidates(self, row: Row) -> list[Row]:
        """The rows that it was chosen from, itself first."""
        return self.rivals.get(row["point"], [row])

    def points_of(self, row: Row) -> dict[Values, Row]:
        """The points that a row stands for, by their values of the keys that the mean is over.

        A plain point is its own, under (). So is that of a scheme that does not sweep those keys.
        """
        points = self.members.get(row["point"], [row])
        keys = self.varying(self.averaged, points) if len(points) > 1 else []
        keys = [key for key in self.averaged if key in keys or key not in self.scheme_keys]
        return {values_of(point, keys): point for point in points}

    def group(self, row: Row, samples: Mapping[str, Sample]) -> Group:
        """The trials behind a row."""
        points = {key: own for key, own in self.points_of(row).items() if own["point"] in samples}
        traces = {self._stored[own["point"]].trace for own in points.values()}
        group = {}
        for key, own in points.items():
            stored = self._stored[own["point"]]
            calls = (own["trace_calls"] or math.nan) if stored.trace else math.inf
            group[key] = Series(*samples[own["point"]], stored.certain, calls, len(traces) > 1)
        return group

    def ceiling(self, metric: str, *rows: Row) -> float:
        """The most by which a trial of these rows could fall."""
        return max(row["psnr_y_clean"] for row in rows) if metric == "psnr_y" else 1.0

    @cached_property
    def _stored(self) -> dict[str, StoredPoint]:
        return {point.point: point for point in self.manifest.points}


def values_of(row: Row, keys: Iterable[str]) -> Values:
    return tuple(row[key] for key in keys)


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> dict[Values, list[Row]]:
    groups: dict[Values, list[Row]] = {}
    for row in rows:
        groups.setdefault(values_of(row, keys), []).append(row)
    return groups


def _one_of(name: str, choices: Sequence[str], complaint: str) -> str:
    if name not in choices:
        listed = f" The choices are {', '.join(choices)}." if choices else ""
        raise StoreError(f"{complaint}.{suggestion(name, choices)}{listed}")
    return name
