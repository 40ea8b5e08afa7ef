"""Queues the trials that one point still needs, and cuts them into batches for the workers."""

import math
from collections import deque
from typing import NamedTuple

from codec.dsp.lanes import filling_all_lanes
from jobs.execution.work import Batch, Scored
from jobs.trials.point import Point

# Batch sizes are in trials. The first batch is small, because the time that a trial takes is not
# yet known. A later one may be `_GROWTH` times as large as the largest that has been timed.
_FIRST_BATCH = 4
_GROWTH = 64
# These bound the memory of a batch's results when trials take almost no time.
_LARGEST_BATCH = 20_000
_LARGEST_BATCH_WITH_PICTURES = 500
# A batch that killed its worker is tried again in this many pieces.
_PIECES_AFTER_CRASH = 8
# A point's pace is known once it has run for this long, not counting its first batch, in which
# kernels may have been compiled or loaded.
_TIMING_SECONDS = 0.3
# In the estimate of the time left, each batch counts this much of what the next one does.
_DECAY = 0.8


class Wanted(NamedTuple):
    """The trials of a point to run next, as ranges of trial numbers."""

    trials: list[range]
    # An estimate of how many more trials will be wanted after these.
    later: int = 0


class Backlog:
    """The queue of one point's trials, with an estimate of how long a trial takes."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self._queue: deque[Batch] = deque()
        # The number of trials in the queue, and an estimate of how many will be added later.
        self.queued = 0
        self.later = 0
        # The number of trials that have ever been queued.
        self._trials_wanted = 0
        # The number of batches that workers are running.
        self.running = 0
        # The number of trials that have finished.
        self.done = 0
        self.failed = False
        # True from when trials are added until the end of all of them has been reported.
        self.is_awaited = False
        self.abandoned_trials = 0
        self._largest_timed_batch = 0
        self._seconds_per_trial = 0.0
        # The time of all finished batches, of the first of them, and of filling a table in any.
        self.seconds_spent = 0.0
        self._first_seconds = 0.0
        self._filling_seconds = 0.0
        # Decaying sums over the batches after the first. The time leaves out the filling.
        self._recent_trials = 0.0
        self._recent_seconds = 0.0
        self._batch_limit = (
            _LARGEST_BATCH_WITH_PICTURES if point.measures.pictures else _LARGEST_BATCH
        )

    def extend(self, wanted: Wanted) -> None:
        """Adds trials to the end of the queue."""
        self._queue.extend(Batch(self.point, trials) for trials in wanted.trials)
        count = sum(map(len, wanted.trials))
        self.queued += count
        self._trials_wanted += count
        self.later = wanted.later
        self.is_awaited = True

    def take(self, seconds: float) -> Batch:
        """Removes and returns the next batch, sized to take about `seconds` to run."""
        # With no encoding to share, each trial encodes the whole clip, and so takes long.
        size = _FIRST_BATCH if self.point.recipe.parts else 1
        if self._largest_timed_batch:
            fitting = int(seconds / max(self._seconds_per_trial, 1e-9))
            size = max(min(fitting, _GROWTH * self._largest_timed_batch, self._batch_limit), 1)
            size = filling_all_lanes(size)
        batch = self._queue.popleft()
        self.running += 1
        if len(batch.trials) > size:
            self._queue.appendleft(Batch(self.point, batch.trials[size:], batch.crashes))
        self.queued -= min(len(batch.trials), size)
        return Batch(self.point, batch.trials[:size], batch.crashes)

    @property
    def seconds_queued(self) -> float:
        """The likely time for the trials in the queue, or 0 before any has run."""
        return self.queued * self._seconds_per_trial

    @property
    def is_timed(self) -> bool:
        """Whether enough has run for `seconds_left` to be believed."""
        has_ended = not (self.queued or self.running or self.later)
        return has_ended or self.seconds_spent - self._first_seconds >= _TIMING_SECONDS

    @property
    def seconds_left(self) -> float:
        """The likely time for the trials that have not finished, once the point is timed."""
        trials = self._trials_wanted + self.later
        if trials == self.done or not self._recent_trials:
            return 0.0
        # Each doubling of the trials needs about as many new cells of a table as the last did.
        doublings = math.log2(trials / self.done)
        filling = self._filling_seconds / math.log2(1 + self.done) * doublings
        return (trials - self.done) * self._recent_seconds / self._recent_trials + filling

    def measure(self, trials: int, scored: Scored) -> None:
        """Records that a batch of `trials` trials has finished."""
        seconds = scored.seconds
        if self.done:
            self._recent_trials = _DECAY * self._recent_trials + trials
            self._recent_seconds = _DECAY * self._recent_seconds + seconds - scored.filling_seconds
        else:
            self._first_seconds = seconds
        self.seconds_spent += seconds
        self._filling_seconds += scored.filling_seconds
        # Weighted by size, so that a small batch barely moves the estimate from a large one.
        weight = min(trials / max(self._largest_timed_batch, 1), 1)
        self._seconds_per_trial += weight * (seconds / trials - self._seconds_per_trial)
        self._largest_timed_batch = max(self._largest_timed_batch, trials)
        self.done += trials

    def put_back(self, batch: Batch) -> None:
        """Returns a batch to the front of the queue, unless the point has failed."""
        if not self.failed:
            self._queue.appendleft(batch)
            self.queued += len(batch.trials)

    def suspect(self, batch: Batch) -> None:
        """Queues a batch that crashed its worker again, in pieces, to isolate the faulty trial.

        A crash is counted against a trial only if that trial ran alone.
        """
        trials = batch.trials
        crashes = batch.crashes + 1 if len(trials) == 1 else 0
        size = -(-len(trials) // _PIECES_AFTER_CRASH)
        for first in reversed(range(0, len(trials), size)):
            self.put_back(Batch(self.point, trials[first : first + size], crashes))

    def fail(self) -> None:
        """Marks the point as failed, and drops its remaining trials."""
        self.failed = True
        self._queue.clear()
        self.queued = self.later = 0
