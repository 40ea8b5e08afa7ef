"""Decides how many trials and predictions each point is given, as procedures for `allocation`.

A sweep asks either for a fixed number of trials, or for enough to make the confidence interval of
a metric narrow. In the second case a point is judged at fixed counts, the checkpoints, each time on
exactly the trials numbered below that count. Its predictions follow from those trials too. So
neither the order in which trials finish nor a resumed run can change where the point stops.
"""

import logging
import math
from bisect import bisect_left
from collections.abc import Collection, Generator, Mapping
from dataclasses import dataclass

import numpy as np

from jobs.analysis.evidence import Evidence
from jobs.execution.allocation import Stages
from jobs.execution.backlog import Wanted
from jobs.statistics.control_variates import predictions_for_each_trial
from jobs.statistics.moments import Mean
from jobs.statistics.stopping_rule import reason_to_stop, statistic_of, trials_needed
from jobs.sweep.call_metrics import MEDIANS, metric_in
from jobs.sweep.run_settings import Stopping
from jobs.trials.point import predicted_id

logger = logging.getLogger(__name__)

# It yields the trials that it wants of each point, and leaves their predictions to `Allotter`.
Procedure = Generator[Mapping[str, range], None, object]

# A point's own trials are predicted to learn how well that works, for this share of their cost.
_SHARE_FOR_TRYING = 0.05
_FEWEST_TRIED = 30


@dataclass(frozen=True)
class Allotter:
    """Makes the procedures of one run. A point gets at most `predictions` predictions."""

    evidence: Evidence
    predictions: int
    # For each point that can be predicted, how many predictions cost as much as one trial.
    cheapness: Mapping[str, float]

    def fixed(self, point: str, count: int) -> Stages:
        """Asks for so many trials, and for all the predictions."""
        stage = {self._runs_as(point): Wanted([range(count)])}
        if point in self.cheapness:
            stage[predicted_id(point)] = Wanted([range(self.predictions)])
        yield stage

    def until_precise(self, point: str, rule: Stopping, column: str) -> Stages:
        """Asks for trials until the rule is met, and for the predictions that hasten that."""
        checkpoints = list(rule.checkpoints())
        needed, predicted = 0.0, 0
        for count in checkpoints:
            trials = range(count)
            likely = checkpoints[bisect_left(checkpoints, min(needed, rule.max))]
            yield {point: Wanted([trials], max(likely - count, 0))}
            for step in (self._tried, self._paying) if point in self.cheapness else ():
                quality, is_certain = self._quality(point, column, trials)
                # Predictions narrow an interval, but make no rare event less rare.
                if is_certain or trials_needed(rule, quality) <= max(count, quality.count_to_trust):
                    break
                predicted = max(predicted, min(step(point, column, trials), self.predictions))
                self.evidence.predictions_in_use[point] = [range(predicted)]
                yield {predicted_id(point): Wanted([range(predicted)])}
            quality, is_certain = self._quality(point, column, trials)
            if reason_to_stop(rule, quality, is_certain, count) != "unfinished":
                break
            needed = trials_needed(rule, quality)
            needed = needed if math.isfinite(needed) else 0
        if (
            predicted == self.predictions > 0
            and self._paying(point, column, trials) > 2 * predicted
        ):
            logger.warning("Some points used up their predictions. More would have saved trials.")
        self.evidence.forget(point)

    def with_predictions(self, procedure: Procedure, columns: Collection[str]) -> Stages:
        """Follows a procedure, and adds the predictions that pay for any of these columns.

        Trials that do not begin at 0 are taken to be fresh ones. Half the predictions are kept for
        those, so that the luck of the first half does not enter their estimate.
        """
        in_use, half = self.evidence.predictions_in_use, self.predictions // 2
        for stage in procedure:
            yield {self._runs_as(point): Wanted([trials]) for point, trials in stage.items()}
            helped = {
                point: trials
                for point, trials in stage.items()
                if point in self.cheapness and point not in self.evidence.predicted_alone
            }
            for point, trials in helped.items():
                in_use[point] = [trials[: self._tried(point, "", trials)]]
            yield {predicted_id(point): Wanted(list(in_use[point])) for point in helped}
            for point, trials in helped.items():
                if paying := max(self._paying(point, column, trials) for column in columns):
                    others = range(half, self.predictions) if trials.start else range(half)
                    in_use[point] = [trials, others[:paying]]
            yield {predicted_id(point): Wanted(list(in_use[point])) for point in helped}

    def _runs_as(self, point: str) -> str:
        return predicted_id(point) if point in self.evidence.predicted_alone else point

    def _tried(self, point: str, column: str, trials: range) -> int:
        """Returns how many of these trials to predict before it is known whether that pays."""
        affordable = int(len(trials) * self.cheapness[point] * _SHARE_FOR_TRYING)
        return min(max(affordable, _FEWEST_TRIED), len(trials))

    def _paying(self, point: str, column: str, trials: range) -> int:
        """Returns how many predictions should go with these trials, by those that were tried."""
        tried = trials[: self._tried(point, column, trials)]
        real = self.evidence.measured(point, column, tried)
        if not real or metric_in(column) in MEDIANS:
            return 0
        own = self.evidence.predictions(point, column, [tried])
        _, in_real, in_own = np.intersect1d(real.trials, own.trials, True, return_indices=True)
        pairs = real.values[in_real], own.values[in_own]
        return len(trials) * math.ceil(predictions_for_each_trial(*pairs, self.cheapness[point]))

    def _quality(self, point: str, column: str, trials: range) -> tuple[Mean, bool]:
        """Returns the statistic of these trials, and whether chance cannot change it."""
        statistic = statistic_of(metric_in(column))
        if not (series := self.evidence.measured(point, column, trials)):
            return statistic(), False
        quality = statistic.of_trials(series.trials, series.values, series.predicted)
        return quality, series.is_deterministic
