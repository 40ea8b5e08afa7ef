"""Decides how many trials each point is given.

A sweep asks either for a fixed number of trials, or for enough to make the confidence interval of
a metric narrow. In the second case a point is judged at fixed counts, the checkpoints,
each time on exactly the trials numbered below that count. So neither the order in which trials
finish nor a resumed run can change where the point stops.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from codec.base.arrays import Floats, Integers
from codec.resilience.feedback.base import NoFeedback
from jobs.execution.backlog import Wanted
from jobs.statistics.moments import Mean
from jobs.statistics.stopping_rule import reason_to_stop, statistic_of, trials_needed
from jobs.store.coverage import missing_trials
from jobs.sweep.call_metrics import trial_column
from jobs.sweep.run_settings import Stopping, judged_metric, meaningful
from jobs.sweep.trial_metrics import is_fixed
from jobs.trials.point import Point


class StoppingRule:
    """Hands out each point's trials: all at once, or one stage at a time.

    A stage is the trials from one checkpoint to the next. `stored` gives the trials that the result
    folder already holds, by point id. They are never handed out.
    """

    def __init__(
        self,
        trials: int | Stopping,
        stored: Mapping[str, list[range]],
        lacks_reference: bool = False,
    ) -> None:
        self._trials = trials
        self._stored = stored
        self._checkpoints = list(trials.checkpoints()) if isinstance(trials, Stopping) else [trials]
        self._metric = metric = meaningful(judged_metric(trials), lacks_reference)
        # The column of the trials that the rule looks at, and what it makes of them.
        self.column = trial_column(metric.column)
        self._statistic = statistic_of(metric)
        # The statistics of that metric, indexed [point id][stage].
        self._stages: dict[str, dict[int, Mean]] = defaultdict(lambda: defaultdict(self._statistic))
        # For each point, the number of stages that have been handed out or found stored.
        self._stages_begun: dict[str, int] = defaultdict(int)

    @property
    def needs_results(self) -> bool:
        """Whether the rule depends on the trials' results, which `take_in` must then be given."""
        return len(self._checkpoints) > 1

    def take_in(self, point: str, trials: Integers, values: Floats | float) -> None:
        """Records the values in `column` of these trials of the point with this id."""
        # A column may have one value for all trials, and a call that shows no picture has no delay.
        column = np.broadcast_to(values, len(trials)).astype(np.float64)
        trials, column = trials[~np.isnan(column)], column[~np.isnan(column)]
        stages = np.searchsorted(self._checkpoints, trials, "right")
        for stage in np.unique(stages).tolist():
            self._stages[point][stage].add(column[stages == stage])

    def wanted(self, point: Point) -> Wanted:
        """Returns the point's next trials, or none if it has had enough.

        Call it at the start, and again whenever all the trials that it returned have ended.
        """
        while (stage := self._stages_begun[point.id]) < len(self._checkpoints):
            likely = self._likely_count(point, stage)
            if not likely:
                break
            self._stages_begun[point.id] += 1
            start = self._checkpoints[stage - 1] if stage else 0
            end = self._checkpoints[stage]
            if gaps := missing_trials(self._stored.get(point.id, []), range(start, end)):
                return Wanted(gaps, max(likely - end, 0))
        return Wanted([], 0)

    def _likely_count(self, point: Point, stage: int) -> int:
        """Estimates the point's final number of trials from the stages before `stage`.

        Returns 0 if those stages are enough, so that the point stops.
        """
        if not stage or not isinstance(rule := self._trials, Stopping):
            return self._checkpoints[0]
        quality = self._statistic.of_all(
            self._stages[point.id][earlier] for earlier in range(stage)
        )
        count = self._checkpoints[stage - 1]
        has_feedback = not isinstance(point.settings.feedback, NoFeedback)
        adapts = point.settings.controller is not None
        is_certain = point.settings.is_certain or is_fixed(self._metric, has_feedback, adapts)
        if reason_to_stop(rule, quality, is_certain, count) != "unfinished":
            return 0
        needed = trials_needed(rule, quality)
        needed = min(needed, rule.max) if math.isfinite(needed) else 0
        return self._checkpoints[bisect_left(self._checkpoints, needed)]
