"""Ranks the choices of a sweep in each of its conditions, and says which leads are firm.

A condition is what the user must live with, such as a loss rate or a bit rate. A choice is a row of
the summary that the user could take there: a scheme, with its values of the keys left to choose.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.choice import verdict_on_lead
from jobs.analysis.comparison.estimate import estimate
from jobs.analysis.comparison.overview import RATE_COLUMNS, Overview, Row, grouped, rank
from jobs.analysis.comparison.paired import BETTER, Verdict
from jobs.statistics.trust import Doubt
from jobs.store.answer import DROPPED
from jobs.store.samples import Sample, read_samples
from jobs.sweep.choices import SCHEME, SURROUNDINGS
from jobs.sweep.layers import flatten

# One table holds so many choices. Beyond that, the keys that all schemes sweep become conditions.
MAX_CHOICES = 12


class Ranking(NamedTuple):
    """The choices of one condition that have a value of one metric, with the best first."""

    metric: Metric
    rows: list[Row]
    # The verdict on the best against each of the others, in their order.
    leads: list[Verdict]

    @property
    def best(self) -> list[Row]:
        """The best choice, and those that neither it nor a goal has firmly beaten."""
        rivals = zip(self.rows[1:], self.leads, strict=True)
        unbeaten = (row for row, lead in rivals if lead.word != BETTER)
        return [*self.rows[:1], *(row for row in unbeaten if row["stopped"] not in DROPPED)]


@dataclass(frozen=True)
class Contest:
    """Sorts an overview's rows into conditions, and ranks them on request."""

    overview: Overview
    # The columns of keys that are choices whatever they are, as those of `--best-over`.
    chosen: Collection[str] = ()
    # If this is set, only each point's first trials are read.
    trial_limit: int | None = None

    @cached_property
    def condition_keys(self) -> list[str]:
        """The columns whose values make a condition. `scheme` is one if the schemes are cases."""
        overview = self.overview
        left = {*self.chosen, *overview.scheme_keys}
        shared = overview.varying(key for key in overview.keys if key not in left)
        given = [key for key in shared if key in RATE_COLUMNS or key.startswith(SURROUNDINGS)]
        if len(overview.schemes) == 1:
            return given
        if given != shared and self._schemes_are_cases():
            return [SCHEME, *given]
        # Among schemes, a deadline is a budget that they all must keep, as a rate is.
        given = [key for key in shared if key in given or key == "playout_latency"]
        most_choices = max(map(len, grouped(overview.rows, given).values()))
        return given if most_choices <= MAX_CHOICES else shared

    @cached_property
    def conditions(self) -> list[list[Row]]:
        return list(grouped(self.overview.rows, self.condition_keys).values())

    def ranking(self, rows: Sequence[Row], metric: Metric) -> Ranking:
        samples = self.samples(metric)
        valued = (row for row in rows if self.overview.group(row, samples, metric.column))
        ranked = sorted(valued, key=lambda row: rank(metric, row))
        leads = [verdict_on_lead(self.overview, ranked[0], r, metric, samples) for r in ranked[1:]]
        return Ranking(metric, ranked, leads)

    def doubt(self, row: Row, metric: Metric) -> Doubt | None:
        """Returns why the interval of a row's figure cannot be trusted, if so."""
        group = self.overview.group(row, self.samples(metric), metric.column)
        return estimate(group).doubt if group else None

    def samples(self, metric: Metric) -> Mapping[str, Sample]:
        """Returns each point's trials of a metric, which are read once."""
        if metric.column not in self._samples:
            found = read_samples(self.overview.folder, metric.column, self.trial_limit)
            self._samples[metric.column] = found
        return self._samples[metric.column]

    @cached_property
    def _samples(self) -> dict[str, Mapping[str, Sample]]:
        return {}

    def _schemes_are_cases(self) -> bool:
        """Returns whether the schemes differ only in what they meet, as test cases do."""
        schemes = self.overview.manifest.sweep.schemes.values()
        return all(key.startswith(SURROUNDINGS) for scheme in schemes for key in flatten(scheme))
