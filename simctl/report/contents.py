"""Chooses the sections of a report, and makes their figures and tables."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import pyarrow as pa

from codec.metrics.catalogue import PSNR, Metric
from jobs.analysis.comparison.averaging import averaged_over
from jobs.analysis.comparison.choice import summary_of_bests
from jobs.analysis.comparison.overview import RATE_COLUMNS, Overview, Row, grouped, values_of
from jobs.analysis.comparison.table import compare
from jobs.analysis.replay import Replayer
from jobs.base.errors import StoreError
from jobs.store.manifest import find_point
from jobs.store.samples import read_samples
from jobs.sweep.call_metrics import is_neutral
from simctl.answer import answers_in
from simctl.doubts import doubts_about_comparison, doubts_about_summary
from simctl.plots.curves import quality_figure
from simctl.plots.distribution import distribution_figure
from simctl.plots.style import evenly
from simctl.plots.units import described
from simctl.report.calls import distribution_section, trade_section
from simctl.report.section import Section
from simctl.report.trial import trial_sections
from simctl.tables import (
    Table,
    calls_table,
    comparison_table,
    curve_table,
    explanations,
    summary_table,
)

# Above this many trials in all, only each point's first trials are read, to bound time and memory.
MAX_TRIALS = 5_000_000
_MAX_CONDITIONS = 6


@dataclass(frozen=True)
class Choices:
    """What the user asks of a report."""

    baseline: str | None = None
    best_over: Collection[str] = ()
    mean_over: Collection[str] = ()
    point: str | None = None
    trust_plugins: bool = False


class Contents:
    """Makes the sections for one result folder.

    A condition is one combination of the values that all schemes sweep, such as one loss rate.
    Pictures are shown for the condition of median damage, unless the user names a point.

    Curves and tables show the means over traces or clips, if those are asked for. Single trials
    belong to one trace and clip, so the distribution and the pictures show the points themselves.
    """

    def __init__(self, overview: Overview, choices: Choices, inputs: Mapping[str, str]) -> None:
        overview.scheme(None)  # This raises if the folder has no trials.
        self._overview = overview
        self._choices = choices
        self._inputs = inputs
        counts = [row["trials"] for row in overview.rows]
        self._trial_limit = MAX_TRIALS // len(counts) if sum(counts) > MAX_TRIALS else None
        self._metric = overview.main_metric
        self._samples = read_samples(overview.folder, self._metric.column, self._trial_limit)
        # The means are always of all trials, so that they equal those of `simctl summary`.
        all_samples = self._samples if self._trial_limit is None else None
        self._means = averaged_over(overview, choices.mean_over, all_samples)
        self._best_over = list(map(self._means.key, choices.best_over))
        one_value_keys = {*self._best_over, *overview.scheme_keys}
        self._condition_keys = overview.varying(
            [key for key in overview.keys if key not in one_value_keys]
        )
        ranking = next(
            m for m in (self._metric, overview.quality_metric, PSNR) if not is_neutral(m)
        )
        self._means.best_over(self._best_over, self._metric.column)  # This raises if none is best.
        best = self._means.best_over(
            one_value_keys.difference(self._means.averaged), ranking.column
        )
        points = (point for row in best.rows for point in best.points_of(row).values())
        rows = [row for row in points if row["point"] in self._samples]
        if not rows:
            raise StoreError(f"No trial of {overview.folder} has a value of {self._metric.name}.")
        self._conditions = list(grouped(rows, self._condition_keys).values())
        self._damaged_conditions = [
            rows for rows in self._conditions if _damage(rows)
        ] or self._conditions
        self._featured = sorted(self._damaged_conditions, key=_damage)[
            len(self._damaged_conditions) // 2
        ]
        if choices.point:
            self._featured = self._condition_of(choices.point)

    def sections(self) -> Iterator[Section]:
        for number, (text, table) in enumerate(answers_in(self._overview.folder)):
            yield Section("" if number else "The answer", [text], tables=[table])
        means = self._means
        best_over_keys = self._best_over
        measured = (means.metric(each.name) for each in means.manifest.sweep.measured)
        metrics = list(dict.fromkeys([self._metric.column, *measured]))
        keys = means.varying([key for key in means.keys if key not in best_over_keys])
        figures = [
            quality_figure(means, x, m, best_over_keys) for x in keys or ["scheme"] for m in metrics
        ]
        doubts = doubts_about_summary(means.best_over(best_over_keys, self._metric.column).summary)
        yield Section("Quality", figures=figures, warnings=doubts)
        if not set(keys).isdisjoint(RATE_COLUMNS):
            figures = [
                quality_figure(means, "kbps_wire", metric, best_over_keys) for metric in metrics
            ]
            yield Section("Rate and distortion", figures=figures)
        if means.manifest.has_calls:
            yield trade_section(means, keys, best_over_keys)
        if best_over_keys or means.averaged:
            title = "The best points" if best_over_keys else "The means"
            bests = summary_of_bests(means, best_over_keys, self._samples)
            yield self._summary_section(title, bests)
        if self._choices.baseline or len(means.schemes) > 1:
            yield self._comparison(means.scheme(self._choices.baseline))
        titled = {
            self._title(rows): rows for rows in evenly(self._damaged_conditions, _MAX_CONDITIONS)
        }
        figures = [distribution_figure(self._overview, titled, self._samples, self._metric)]
        yield Section("Distribution over trials", self._note_of_limit(), figures)
        if means.manifest.has_calls:
            yield distribution_section(self._overview, titled, self._trial_limit)
        title = self._title(self._featured)
        yield from trial_sections(
            self._overview, self._featured, title, self._replayer, self._trial_limit
        )
        yield self._summary_section("Every point", self._overview.summary)

    def _comparison(self, baseline: str) -> Section:
        metric = self._metric
        table = compare(
            self._means,
            baseline,
            metric.column,
            self._best_over,
            samples=self._samples,
            trial_limit=self._trial_limit,
        )
        note = (
            f"Each difference from the scheme {baseline} is paired trial by trial, and has its "
            "95 % interval. The column rate is how much more rate a point takes on the wire."
        )
        tables = [each for each in (curve_table(table), comparison_table(table)) if each]
        metrics = [metric]
        if self._means.manifest.has_calls:
            together, of_calls = calls_table(table, math.inf)
            tables.insert(0, together)
            metrics += [each for each in of_calls if each != metric]
        notes = [note, *_explained(tables, bool(self._means.averaged)), *self._note_of_limit()]
        doubts = doubts_about_comparison(table, metrics)
        return Section("Comparison", notes, tables=tables, warnings=doubts)

    def _replayer(self, metric: Metric) -> Replayer:
        overview = self._overview
        trusts = self._choices.trust_plugins
        return Replayer(overview.folder, overview.manifest, self._inputs, trusts, metric)

    def _condition_of(self, prefix: str) -> list[Row]:
        """Returns the point with this id, and the other schemes' points in its condition."""
        name = find_point(self._overview.manifest, prefix, self._overview.folder).point
        for row in (row for row in self._overview.rows if row["point"] == name):
            values = values_of(row, self._condition_keys)
            beside = (
                other
                for rows in self._conditions
                for other in rows
                if other["scheme"] != row["scheme"]
            )
            return [
                row,
                *(other for other in beside if values_of(other, self._condition_keys) == values),
            ]
        raise StoreError(f"Point {name} has no trials yet.")

    def _title(self, rows: list[Row]) -> str:
        return described(
            self._overview, self._condition_keys, values_of(rows[0], self._condition_keys)
        )

    def _note_of_limit(self) -> list[str]:
        return (
            [f"From each point's first {self._trial_limit:,} trials."] if self._trial_limit else []
        )

    def _summary_section(self, title: str, summary: pa.Table) -> Section:
        table = summary_table(summary, self._metric)
        notes = _explained([table], "averaged" in summary.column_names)
        return Section(title, notes, tables=[table], warnings=doubts_about_summary(summary))


def _explained(tables: list[Table], is_averaged: bool) -> list[str]:
    """Returns a paragraph on these tables' columns, if they need one."""
    sentences = dict.fromkeys(each for table in tables for each in explanations(table, is_averaged))
    return [" ".join(sentences)] if sentences else []


def _damage(rows: list[Row]) -> float:
    """Returns by how many dB these points lie below their clean decodes, on average."""
    return float(sum(abs(row["psnr_y_clean"] - row["psnr_y"]) for row in rows) / len(rows))
