"""Says what a choice's trials show: where its figures lie, and how it stands against another.

Intervals here allow for rare events. While a choice has met too few losses for Student's interval
to be trusted, it is widened by the most that losses not yet seen could do, as a verdict's is.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from codec.metrics.catalogue import PSNR, Metric
from jobs.analysis.comparison.bounds import most_change
from jobs.analysis.comparison.estimate import Estimate, Series, estimate
from jobs.analysis.comparison.paired import THESE_FILES, UNSEEN_EVENT_BOUND, Pair
from jobs.analysis.trace_calls import stored_calls
from jobs.statistics.moments import MIN_TRIALS_TO_TRUST
from jobs.statistics.trust import DOUBTS_BEYOND_THE_FILES, doubt_about_mean
from jobs.store.manifest import StoredPoint
from jobs.sweep.call_metrics import ALL_METRICS, is_neutral
from jobs.sweep.goal import Bound, Goal
from jobs.sweep.run_settings import meaningful

# A race looks at many choices many times, so each look must err far less often than once in 20.
RACE_CONFIDENCE = 0.999
# A standing needs these besides the goal's own, to tell how much an unlucky trial could change.
SCALE_COLUMNS = ("psnr_y", "psnr_y_clean", "kbps_wire", "packets_sent", "bits_sent")

# It is given a point's id, a column of the summary and some trials, and returns their values.
SeriesOf = Callable[[str, str, range], Series | None]


class Question(NamedTuple):
    """A goal as a race needs it."""

    objective: Metric
    # It is 1 if the objective is maximised, and -1 if it is minimised.
    sign: int
    bounds: Sequence[Bound]

    @classmethod
    def of(
        cls, goal: Goal, is_clean_perfect: bool = False, known: Mapping[str, Metric] = ALL_METRICS
    ) -> "Question":
        bounds = [
            b._replace(metric=meaningful(b.metric, is_clean_perfect)) for b in goal.bounds(known)
        ]
        objective = meaningful(known[goal.objective], is_clean_perfect)
        return cls(objective, 1 if goal.maximise else -1, bounds)

    @property
    def metrics(self) -> list[Metric]:
        return list(dict.fromkeys([self.objective, *(bound.metric for bound in self.bounds)]))

    @property
    def columns(self) -> list[str]:
        return [metric.column for metric in self.metrics]


@dataclass(frozen=True, eq=False)
class Standing:
    """One choice, judged on exactly these trials."""

    point: StoredPoint
    trials: range
    question: Question
    series_of: SeriesOf

    @cached_property
    def has_failed(self) -> bool:
        """Whether any of the trials is missing. Each one that was run has a PSNR."""
        series = self._values_of(PSNR.column)
        return series is None or len(series.trials) < len(self.trials)

    @cached_property
    def _series(self) -> dict[Metric, Series]:
        """The values of each of the goal's metrics that any of the trials has a value of."""
        found = {metric: self._values_of(metric.column) for metric in self.question.metrics}
        return {metric: series for metric, series in found.items() if series}

    @cached_property
    def estimates(self) -> dict[Metric, Estimate]:
        return {metric: estimate({(): series}) for metric, series in self._series.items()}

    @property
    def has_values(self) -> bool:
        return len(self.estimates) == len(self.question.metrics)

    @property
    def merit(self) -> float:
        """The objective's figure, with the sign by which more is better."""
        return self.question.sign * self.estimates[self.question.objective].value

    @cached_property
    def bounds(self) -> list[Bound]:
        return [bound.in_call_of(self.point.call_ms or 0) for bound in self.question.bounds]

    @cached_property
    def seems_within(self) -> bool:
        """Whether its figures meet every bound, however wide their intervals are."""
        return all(bound.is_met_by(self.estimates[bound.metric].value) for bound in self.bounds)

    @cached_property
    def is_within(self) -> bool:
        """Whether it clearly meets every bound."""
        return self.is_within_at(RACE_CONFIDENCE)

    def is_within_at(self, confidence: float) -> bool:
        return all(all(self._ends_that_meet(bound, confidence)) for bound in self.bounds)

    @property
    def is_out(self) -> bool:
        """Whether it clearly breaks a bound."""
        return not all(any(self._ends_that_meet(bound, RACE_CONFIDENCE)) for bound in self.bounds)

    def _ends_that_meet(self, bound: Bound, confidence: float) -> Iterator[bool]:
        """Yields whether each end of the interval of a bound's metric meets that bound."""
        value = self.estimates[bound.metric].value
        for side in (-1, 1):
            yield bound.is_met_by(value + side * self.margin(bound.metric, side, confidence))

    @property
    def holds_for(self) -> str | None:
        """It is `THESE_FILES` if a trace is too short for these trials to speak for its network."""
        calls = stored_calls(self.point, self._scales["packets_sent"], self._scales["bits_sent"])
        doubt = doubt_about_mean(len(self.trials), MIN_TRIALS_TO_TRUST, calls)
        return THESE_FILES if doubt in DOUBTS_BEYOND_THE_FILES else None

    def margin(self, metric: Metric, side: int, confidence: float = RACE_CONFIDENCE) -> float:
        """Returns how far the true figure may lie above its estimate, or for `side` -1 below."""
        figure = self.estimates[metric]
        return figure.half_width(confidence) + self._unseen(figure, metric, side)

    def margin_against(self, other: "Standing", confidence: float) -> float:
        """Returns the margin of its lead in the objective, from each one's own interval."""
        metric, sign, _ = self.question
        return self.margin(metric, -sign, confidence) + other.margin(metric, sign, confidence)

    def is_clearly_above(self, other: "Standing") -> bool:
        """Returns whether it is better, and the two intervals do not meet."""
        return self.merit - other.merit > self.margin_against(other, RACE_CONFIDENCE)

    def lead_over(self, other: "Standing") -> "Lead | None":
        """Returns its paired lead in the objective, over the trials that both have."""
        metric, sign, _ = self.question
        if not (pair := Pair.of({(): self._series[metric]}, {(): other._series[metric]})):
            return None
        lead = pair.difference
        unseen = max(
            self._unseen(pair.ours, metric, -sign),
            other._unseen(pair.baseline, metric, sign),
            self._most_unseen(lead, metric),
        )
        return Lead(sign * lead.value, lead, unseen)

    def _values_of(self, column: str) -> Series | None:
        return self.series_of(self.point.point, column, self.trials)

    def _unseen(self, figure: Estimate, metric: Metric, side: int) -> float:
        """Returns how far losses not yet seen could move a figure to one side. They only harm."""
        is_harm = is_neutral(metric) or (side > 0) == metric.less_is_better
        is_few = figure.trials < MIN_TRIALS_TO_TRUST
        return self._most_unseen(figure, metric) if is_harm or is_few else 0.0

    def _most_unseen(self, figure: Estimate, metric: Metric) -> float:
        if not figure.doubt:
            return 0.0
        row = self._scales | {metric.column: self.estimates[metric].value}
        is_psnr = metric == PSNR
        ceiling = row["psnr_y_clean"] if is_psnr else most_change(metric, row, self.point)
        return UNSEEN_EVENT_BOUND * ceiling / figure.trials

    @cached_property
    def _scales(self) -> dict[str, float]:
        series = {name: self._values_of(name) for name in SCALE_COLUMNS}
        return {name: each.values.mean() if each else math.inf for name, each in series.items()}


class Lead(NamedTuple):
    """By how much one choice is better than another, trial by trial."""

    value: float
    difference: Estimate
    # The most that losses not yet seen could take off it.
    unseen: float

    def margin(self, confidence: float) -> float:
        return self.difference.half_width(confidence) + self.unseen

    @property
    def is_nil(self) -> bool:
        """Whether the two were equal in every trial, and those met losses enough to show it."""
        return self.value == self.difference.error == self.unseen == 0
