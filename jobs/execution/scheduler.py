"""Decides each idle worker's next piece of work, and what follows from each outcome.

Points whose settings give the same bitstream share one encoding, which is made before their trials
run.

A worker stays with its encoding while that has trials left. Next it takes an encoding that has no
worker, then it starts a new one, and only as a last resort does it join another worker. So about as
many encodings are held in memory as there are workers, however many the sweep has.

The time left can be told only once points have been timed. So each point of an encoding runs for a
moment before any runs to its end, and a few encodings may be started early, if their points have
methods that no earlier point has.
"""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from jobs.execution.backlog import Backlog, Wanted
from jobs.execution.forecast import Forecast, WorkLeft
from jobs.execution.group import Group, in_starting_order
from jobs.execution.work import (
    Batch,
    Completion,
    Crashed,
    Demand,
    Encode,
    Encoded,
    EncodingLost,
    Failed,
    Scored,
    Work,
)
from jobs.trials.point import Point

BATCH_SECONDS = 1.0
_SHORTEST_BATCH_SECONDS = 0.1
_LONGEST_BATCH_SECONDS = 10.0
# Beyond this many workers, batches grow so that the driver gets no more of them than this.
_BATCHES_A_SECOND = 50
# A machine takes minutes to start, so it is asked for only with this much work for each core.
SECONDS_WORTH_A_CORE = 120.0
# A trial or an encoding is abandoned once it has crashed this many workers.
MAX_CRASHES = 3
# A point is given up once it has this many abandoned trials, provided that they also number at
# least a tenth of its finished trials.
MAX_ABANDONED_TRIALS = 3
# So many encodings may be held beyond one for each worker, in order to time their methods.
_MAX_EARLY_ENCODINGS = 4


@dataclass(frozen=True)
class Failure:
    """A point, or one trial of it, that could not be run."""

    point: Point
    cause: str
    # Set if this trial alone is missing, rather than the rest of the point.
    trial: int | None = None


class Scheduler:
    """Hands out encodings and batches of trials, and retries work whose worker crashed.

    It only keeps the books: the caller starts the work that `next_for` returns, and passes each
    outcome to `record`.
    """

    def __init__(
        self,
        points: Iterable[Point],
        first: Mapping[str, Wanted],
        after: Callable[[str], Mapping[str, Wanted]] = lambda point: {},
    ) -> None:
        """Begins with the trials in `first`, by point id.

        Whenever all of a point's trials have ended, `after` says what any points are to run next.
        """
        self._after = after
        self._backlogs = {point.id: Backlog(point) for point in points}
        self._forecast = Forecast()
        # The groups not yet started, by the key of their encoding.
        self._waiting: OrderedDict[str, Group] = OrderedDict()
        # The groups in progress, by the key of their encoding.
        self._active: dict[str, Group] = {}
        self._group_of: dict[int, Group] = {}
        self._released: list[str] = []
        self.failures: list[Failure] = []
        # The number of trials in this run. Under a stopping rule it is an estimate.
        # Both count predictions too.
        self.total = self.done = 0
        self._trials_given_up = 0
        # The time of all finished work, and that of its trials alone.
        self.seconds_spent = 0.0
        self._trial_seconds = 0.0
        for point, wanted in first.items():
            self._queue(self._backlogs[point], wanted)
        ordered = in_starting_order(self._waiting.values())
        self._waiting = OrderedDict((group.encode.recipe.key, group) for group in ordered)

    @property
    def predictions_done(self) -> int:
        return sum(each.done for each in self._backlogs.values() if each.point.is_predicted)

    @property
    def finished(self) -> bool:
        return not self._waiting and not self._active

    @property
    def work_left(self) -> WorkLeft:
        return self._forecast.left()

    def demand(self) -> Demand:
        """Returns how many workers the remaining work could use."""
        encodings = len(self._waiting) + len(self._active)
        if not self.done:
            return Demand(self.total - self._trials_given_up, 1)
        seconds = self._seconds_left()
        useful = max(encodings, math.ceil(seconds / BATCH_SECONDS))
        return Demand(useful, math.ceil(seconds / SECONDS_WORTH_A_CORE))

    def keep_workers(self, alive: set[int]) -> None:
        """Forgets every worker that is not in `alive`."""
        for worker in self._group_of.keys() - alive:
            self._group_of.pop(worker).workers.discard(worker)

    def take_released(self) -> list[str]:
        """Returns the keys of the encodings that have fallen out of use since the last call."""
        released, self._released = self._released, []
        return released

    def next_for(self, worker: int) -> Work | None:
        """Assigns and returns this worker's next piece of work, or None if there is none now."""
        group = self._choose_group(worker)
        if group is None:
            return None
        self._group_of.get(worker, group).workers.discard(worker)
        self._group_of[worker] = group
        group.workers.add(worker)
        group.running += 1
        if group.parts:
            return group.parts.popleft()
        backlog = group.next_backlog()
        if not group.ready or backlog is None:
            group.being_made = True
            return group.encode
        return backlog.take(self._batch_seconds(backlog))

    def record(self, completion: Completion) -> None:
        """Updates the schedule with the outcome of a piece of work."""
        work = completion.work
        key = (work.whole or work.recipe.key) if isinstance(work, Encode) else work.point.recipe.key
        group = self._active[key]
        group.running -= 1
        if isinstance(work, Encode):
            self._record_encoding(group, work, completion)
            self._refill(group.backlogs)
        else:
            backlog = self._backlogs[work.point.id]
            self._record_batch(group, backlog, work, completion)
            self._refill([backlog])
            if backlog.is_timed and not backlog.failed:
                self._forecast.update(work.point.id, backlog.seconds_spent, backlog.seconds_left)
        if not group.running and not group.next_backlog():
            del self._active[key]
            self._released.append(key)

    def _batch_seconds(self, backlog: Backlog) -> float:
        """Returns how long a point's next batch should take.

        Near the end batches shrink, so that the workers finish together. In a large pool they grow,
        so that the driver is not swamped, as long as the point has enough for every worker.
        """
        workers = len(self._group_of)
        longer = min(workers / _BATCHES_A_SECOND, backlog.seconds_queued / (2 * workers))
        longest = min(max(longer, BATCH_SECONDS), _LONGEST_BATCH_SECONDS)
        return min(max(self._seconds_left() / (2 * workers), _SHORTEST_BATCH_SECONDS), longest)

    def _seconds_left(self) -> float:
        """Returns an estimate of the time that one worker would need for the remaining work."""
        seconds, is_complete = self.work_left
        if is_complete:
            return seconds
        trials_left = self.total - self.done - self._trials_given_up
        return max(seconds, trials_left * self._trial_seconds / max(self.done, 1))

    def _choose_group(self, worker: int) -> Group | None:
        """Returns the group that this worker should work on, by the module docstring's order."""
        if (own := self._group_of.get(worker)) and own.has_work:
            return self._start_next_group() if self._should_run_pilots(own) else own
        least_served = min(
            (group for group in self._active.values() if group.has_work),
            key=lambda g: len(g.workers),
            default=None,
        )
        if self._waiting and (least_served is None or least_served.workers):
            return self._start_next_group()
        return least_served

    def _should_run_pilots(self, own: Group) -> bool:
        """Returns whether a worker should leave its group for the next, to time new methods."""
        has_room = len(self._active) < len(self._group_of) + _MAX_EARLY_ENCODINGS
        if not (has_room and self._waiting and next(iter(self._waiting.values())).pilots):
            return False
        return own.ready and not own.has_untimed_pilots

    def _start_next_group(self) -> Group:
        key, group = self._waiting.popitem(last=False)
        self._active[key] = group
        return group

    def _record_encoding(self, group: Group, work: Encode, completion: Completion) -> None:
        """Records an encoding's outcome. A crash is retried; an error fails the group's points."""
        group.being_made = False
        outcome = completion.outcome
        if isinstance(outcome, Encoded):
            group.ready = not work.whole
            group.crashes = 0
            self.seconds_spent += outcome.seconds
            group.encode_seconds += outcome.seconds
            if work.whole:
                group.parts_missing -= 1
            else:
                self._forecast.update(work.recipe.key, group.encode_seconds, 0.0)
            return
        if work.whole:
            group.parts.append(work)
        assert isinstance(outcome, Failed | Crashed)
        group.crashes += 1
        if isinstance(outcome, Failed) or group.crashes >= MAX_CRASHES:
            self._forecast.drop(group.encode.recipe.key)
            for backlog in group.backlogs:
                if backlog.queued:
                    self._fail(backlog, f"its encoding failed: {outcome.cause}")

    def _refill(self, backlogs: Iterable[Backlog]) -> None:
        """Queues the further trials, if any, that follow on those of these backlogs that ended."""
        ended = [each for each in backlogs if each.is_awaited and not (each.queued or each.running)]
        while ended:
            backlog = ended.pop()
            backlog.is_awaited = False
            self.total -= backlog.later
            backlog.later = 0
            for point, wanted in self._after(backlog.point.id).items():
                if (following := self._backlogs[point]).failed:
                    ended.append(following)
                else:
                    self._queue(following, wanted)

    def _queue(self, backlog: Backlog, wanted: Wanted) -> None:
        """Adds trials to a backlog. If its encoding has been released, it is prepared again."""
        point, recipe = backlog.point, backlog.point.recipe
        backlog.extend(wanted)
        self.total += backlog.queued + backlog.later
        if not backlog.done:
            self._forecast.add(point.id, point.methods, backlog.queued * recipe.pixels)
        elif backlog.is_timed:
            self._forecast.update(point.id, backlog.seconds_spent, backlog.seconds_left)
        group = self._active.get(recipe.key) or self._waiting.get(recipe.key)
        if not group:
            group = self._waiting[recipe.key] = Group.of(Encode(recipe, point.source))
            self._forecast.add(recipe.key, recipe.methods, recipe.pixels)
        group.backlogs[backlog] = None
        # A point that has begun goes on first, while its worker is still set up for it.
        (group.pending.appendleft if group.ready else group.pending.append)(backlog)

    def _record_batch(
        self, group: Group, backlog: Backlog, batch: Batch, completion: Completion
    ) -> None:
        """Records a batch's outcome: counts its trials, queues them again, or gives them up."""
        outcome = completion.outcome
        backlog.running -= 1
        if isinstance(outcome, Scored):
            backlog.measure(len(batch.trials), outcome)
            self.done += len(batch.trials)
            self._trial_seconds += outcome.seconds
            self.seconds_spent += outcome.seconds
            return
        group.pending.appendleft(backlog)
        if isinstance(outcome, EncodingLost):
            group.ready = False
            backlog.put_back(batch)
        elif isinstance(outcome, Failed):
            self._fail(backlog, outcome.cause)
        elif isinstance(outcome, Crashed) and batch.crashes + 1 < MAX_CRASHES:
            backlog.suspect(batch)
        elif isinstance(outcome, Crashed):
            self._abandon_trial(backlog, batch.trials[0], outcome.cause)

    def _abandon_trial(self, backlog: Backlog, trial: int, cause: str) -> None:
        """Gives up a trial that keeps crashing, and its whole point if too many trials do."""
        crash = f"it crashed its worker {MAX_CRASHES} times: {cause}"
        self.failures.append(Failure(backlog.point, crash, trial))
        backlog.abandoned_trials += 1
        too_many = backlog.abandoned_trials >= max(MAX_ABANDONED_TRIALS, backlog.done / 10)
        if too_many and (backlog.queued or backlog.later):
            self._fail(backlog, f"{backlog.abandoned_trials} of its trials crashed their workers")

    def _fail(self, backlog: Backlog, cause: str) -> None:
        """Gives up the remaining trials of a point. Only its first failure is reported."""
        if not backlog.failed:
            self.failures.append(Failure(backlog.point, cause))
        self._trials_given_up += backlog.queued + backlog.later
        self._forecast.drop(backlog.point.id)
        backlog.fail()
