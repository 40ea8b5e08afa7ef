"""What a worker does with a batch, in whichever process it lives."""

import time

from codec.video.clip import Clip
from jobs.execution.work import Scored
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point
from jobs.trials.runner import TrialRunner


class Worker:
    """Keeps its last point warm, so that the next batch of it needs nothing but the trials."""

    def __init__(self) -> None:
        self._point_id: str | None = None
        self._runner: TrialRunner | None = None

    def run(
        self,
        trials: range,
        point: Point | None = None,
        encoding: Encoding | None = None,
        clip: Clip | None = None,
    ) -> Scored:
        if point and encoding and clip and point.id != self._point_id:
            self._runner = self._point_id = None
            self._runner, self._point_id = TrialRunner(point, encoding, clip), point.id
        assert self._runner, "a worker's first batch brings its point"
        start = time.perf_counter()
        return Scored(self._runner.rows(trials), time.perf_counter() - start)
