"""Chooses the sections of a report, and makes their figures and tables."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.averaging import averaged_over
from jobs.analysis.comparison.choice import summary_of_bests
from jobs.analysis.comparison.overview import Overview
from jobs.analysis.comparison.ranking import Contest
from jobs.analysis.comparison.table import compare
from jobs.analysis.replay import Replayer
from jobs.base.errors import StoreError
from jobs.statistics.trust import Doubt
from simctl.doubts import doubts_about_comparison, doubts_about_summary, in_a_note
from simctl.plots.units import words
from simctl.report.opening import opening_sections
from simctl.report.plotted import curve_section, distribution_section
from simctl.report.section import Section
from simctl.report.selection import Selection
from simctl.report.trial import trial_sections
from simctl.tables import calls_table, comparison_table, curve_table, summary_table

# Above this many trials in all, only each point's first trials are read, to bound time and memory.
MAX_TRIALS = 5_000_000


@dataclass(frozen=True)
class Choices:
    """What the user asks of a report."""

    baseline: str | None = None
    best_over: Collection[str] = ()
    mean_over: Collection[str] = ()
    point: str | None = None
    trust_plugins: bool = False


class Contents:
    """Makes the sections for one result folder: the answer first, and the full tables last."""

    def __init__(self, overview: Overview, choices: Choices, inputs: Mapping[str, str]) -> None:
        overview.scheme(choices.baseline)  # This raises if the folder has no trials.
        self._overview = overview
        self._choices = choices
        self._inputs = inputs
        self._words = partial(words, overview)
        self._metric = metric = overview.main_metric
        if all(row[metric.column] is None for row in overview.rows):
            raise StoreError(f"No trial of {overview.folder} has a value of {metric.name}.")
        counts = [row["trials"] for row in overview.rows]
        self._trial_limit = MAX_TRIALS // len(counts) if sum(counts) > MAX_TRIALS else None
        self._means = averaged_over(overview, choices.mean_over)
        self._best_over = list(map(self._means.key, choices.best_over))
        self._means.best_over(self._best_over, metric.column)  # This raises if none is best.
        self._contest = Contest(self._means, self._best_over, self._trial_limit)
        self._selection = Selection(self._contest, choices.point)

    def sections(self) -> Iterator[Section]:
        """Yields the sections. A doubt is told in the first that it touches, and not again."""
        told: set[str] = set()
        for section in self._sections():
            section.warnings = [w for w in section.warnings if not any(r in w for r in told)]
            told.update(map(in_a_note, section.scoreboard.marks if section.scoreboard else ()))
            told.update(r for r in map(in_a_note, Doubt) if any(r in w for w in section.warnings))
            yield section

    def _sections(self) -> Iterator[Section]:
        means, selection = self._means, self._selection
        yield from opening_sections(selection)
        points, title = selection.side_by_side()
        yield from trial_sections(self._overview, points, title, self._replayer, self._trial_limit)
        yield distribution_section(self._overview, selection)
        yield curve_section(means, self._best_over)
        if self._best_over or means.averaged:
            title = "The best points" if self._best_over else "The means"
            samples = self._contest.samples(self._metric)
            yield self._summary_section(title, summary_of_bests(means, self._best_over, samples))
        if self._choices.baseline or len(means.schemes) > 1:
            yield self._comparison(means.scheme(self._choices.baseline))
        yield self._summary_section("Every point", self._overview.summary)

    def _comparison(self, baseline: str) -> Section:
        metric = self._metric
        table = compare(
            self._means,
            baseline,
            metric.column,
            self._best_over,
            samples=self._contest.samples(metric),
            trial_limit=self._trial_limit,
        )
        printed, metrics = comparison_table(table, self._words), [metric]
        if self._means.manifest.has_calls:
            printed, metrics = calls_table(table, self._words)
        tables = [each for each in (curve_table(table, self._words), printed) if each]
        notes = [f"Each difference from {baseline} is paired trial by trial."]
        if self._trial_limit:
            notes.append(f"Verdicts are from each point's first {self._trial_limit:,} trials.")
        return Section(
            f"Against {baseline}",
            notes,
            tables=tables,
            warnings=doubts_about_comparison(table, metrics),
            legend=list(dict.fromkeys(note for each in tables for note in each.notes)),
            is_folded=not self._choices.baseline and len(tables) == 1,
        )

    def _replayer(self, metric: Metric) -> Replayer:
        overview = self._overview
        trusts = self._choices.trust_plugins
        return Replayer(overview.folder, overview.manifest, self._inputs, trusts, metric)

    def _summary_section(self, title: str, summary: pa.Table) -> Section:
        table = summary_table(summary, self._metric, self._words)
        return Section(
            title,
            tables=[table],
            warnings=doubts_about_summary(summary),
            legend=list(table.notes),
            is_folded=True,
        )
