"""When a point has had enough trials.

It is judged at fixed counts, and at each on exactly the trials numbered below that count. So
neither the order in which they finish nor a resumed run can change where it stops.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from codec.base.arrays import Floats, Integers
from jobs.execution.backlog import Wanted
from jobs.statistics.moments import Mean
from jobs.statistics.stopping_rule import reason_to_stop, trials_needed
from jobs.store.coverage import missing_trials
from jobs.sweep.run_settings import Stopping
from jobs.trials.point import Point


class StoppingRule:
    """Hands out each point's trials: all at once, or from one checkpoint to the next."""

    def __init__(self, trials: int | Stopping, stored: Mapping[str, list[range]]) -> None:
        self._trials, self._stored = trials, stored
        self._checkpoints = list(trials.checkpoints()) if isinstance(trials, Stopping) else [trials]
        # For each point: its trials between two checkpoints, and how many of those it has begun.
        self._stages: dict[str, dict[int, Mean]] = defaultdict(lambda: defaultdict(Mean))
        self._asked: dict[str, int] = defaultdict(int)

    @property
    def needs_results(self) -> bool:
        return len(self._checkpoints) > 1

    def take_in(self, point: str, trials: Integers, psnr_y: Floats) -> None:
        stages = np.searchsorted(self._checkpoints, trials, "right")
        for stage in np.unique(stages).tolist():
            self._stages[point][stage].add(psnr_y[stages == stage])

    def wanted(self, point: Point) -> Wanted:
        """Asked at the start, and whenever all that was wanted before has ended."""
        while (stage := self._asked[point.id]) < len(self._checkpoints):
            likely = self._likely_count(point, stage)
            if not likely:
                break
            self._asked[point.id] += 1
            start, end = self._checkpoints[stage - 1] if stage else 0, self._checkpoints[stage]
            if gaps := missing_trials(self._stored.get(point.id, []), range(start, end)):
                return Wanted(gaps, max(likely - end, 0))
        return Wanted([], 0)

    def _likely_count(self, point: Point, stage: int) -> int:
        """Where the point will stop, as its first stages suggest. Zero if it stops here."""
        if not stage or not isinstance(rule := self._trials, Stopping):
            return self._checkpoints[0]
        quality = Mean.of_all(self._stages[point.id][earlier] for earlier in range(stage))
        if reason_to_stop(rule, quality, point.settings.is_certain) != "unfinished":
            return 0
        needed = min(trials_needed(rule, quality), rule.max) if quality.variance else 0
        return self._checkpoints[bisect_left(self._checkpoints, needed)]
