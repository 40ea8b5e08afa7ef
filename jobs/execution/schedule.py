"""Decides each idle worker's next piece of work, and what follows from each outcome.

A point is one combination of a sweep's settings, and a trial is one simulated transmission. Points
whose settings give the same bitstream share one encoding, which is made before their trials run.

A worker stays with its encoding while that has trials left. Next it takes an encoding that has no
worker, then it starts a new one, and only as a last resort does it join another worker. So about as
many encodings are held in memory as there are workers, however many the sweep has.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from jobs.execution.backlog import Backlog, Wanted
from jobs.execution.work import (
    Batch,
    Crashed,
    Demand,
    Encode,
    Encoded,
    EncodingLost,
    Failed,
    Report,
    Scored,
    Work,
)
from jobs.trials.point import Point

BATCH_SECONDS = 1.0
_SHORTEST_BATCH_SECONDS = 0.1
# A machine takes minutes to start, so it is asked for only with this much work for each core.
SECONDS_WORTH_A_CORE = 120.0
# A trial or an encoding is abandoned once it has crashed this many workers.
MAX_CRASHES = 3
# A point is given up once it has this many abandoned trials, provided that they also number at
# least a tenth of its finished trials.
MAX_ABANDONED_TRIALS = 3


@dataclass(frozen=True)
class Failure:
    """A point, or one trial of it, that could not be run."""

    point: Point
    cause: str
    # Set if this trial alone is missing, rather than the rest of the point.
    trial: int | None = None


@dataclass(eq=False)
class _Group:
    """The points that share one encoding, and the state of that encoding."""

    encode: Encode
    # With multiple descriptions, each prediction loop is a part that is encoded first, in parallel
    # with the others. These are the parts not yet started, and the number not yet finished.
    parts: deque[Encode]
    parts_missing: int
    backlogs: list[Backlog] = field(default_factory=list)
    # True while the pool holds the finished encoding, so that trials can run.
    ready: bool = False
    being_made: bool = False
    # The number of encodings and batches in progress.
    running: int = 0
    # The number of attempts at encoding that have failed in a row.
    crashes: int = 0
    workers: set[int] = field(default_factory=set)
    # Backlogs that may have trials queued, the next one first.
    pending: deque[Backlog] = field(default_factory=deque)

    @classmethod
    def of(cls, encode: Encode) -> "_Group":
        recipe = encode.recipe
        source = encode.source
        parts = deque(
            Encode(part, source, recipe.key) for part in recipe.parts if part is not recipe
        )
        return cls(encode, parts, len(parts))

    @property
    def has_work(self) -> bool:
        """Whether a worker could start on this group now, rather than wait for an encoding."""
        waits = self.being_made or (self.parts_missing and not self.parts)
        return not waits and self.next_backlog() is not None

    def next_backlog(self) -> Backlog | None:
        """Returns the first backlog with queued trials, if any. Drops the empty ones before it."""
        while self.pending and not self.pending[0].queued:
            self.pending.popleft()
        return self.pending[0] if self.pending else None


class Schedule:
    """Hands out encodings and batches of trials, and retries work whose worker crashed.

    It only keeps the books: the caller starts the work that `next_for` returns, and passes each
    outcome to `record`.
    """

    def __init__(self, points: Iterable[Point], wanted: Callable[[Point], Wanted]) -> None:
        """Calls `wanted` for each point's first trials, and later again whenever those end."""
        self._wanted = wanted
        backlogs = (Backlog(point, wanted(point)) for point in points)
        self._backlogs = {backlog.point.id: backlog for backlog in backlogs if backlog.queued}
        groups: dict[str, _Group] = {}
        for backlog in self._backlogs.values():
            recipe = backlog.point.recipe
            source = backlog.point.source
            group = groups.setdefault(recipe.key, _Group.of(Encode(recipe, source)))
            group.backlogs.append(backlog)
            group.pending.append(backlog)
        # The groups not yet started. They are sorted by clip, so that each clip is read once.
        self._waiting = deque(sorted(groups.values(), key=lambda g: g.encode.recipe.clip_digest))
        # The groups in progress, by the key of their encoding.
        self._active: dict[str, _Group] = {}
        self._group_of: dict[int, _Group] = {}
        self._released: list[str] = []
        self.failures: list[Failure] = []
        # The number of trials in this run. Under a stopping rule it is an estimate.
        self.total = sum(backlog.queued + backlog.later for backlog in self._backlogs.values())
        self.done = 0
        self._trials_given_up = 0
        # The time of all finished trials together, and the time of the latest encoding.
        self._trial_seconds = 0.0
        self._encode_seconds = 0.0

    @property
    def finished(self) -> bool:
        return not self._waiting and not self._active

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
        # Near the end batches shrink, so that the workers finish together.
        seconds = self._seconds_left() / (2 * len(self._group_of))
        return backlog.take(min(max(seconds, _SHORTEST_BATCH_SECONDS), BATCH_SECONDS))

    def record(self, report: Report) -> None:
        """Updates the schedule with the outcome of a piece of work."""
        work = report.work
        key = (work.whole or work.recipe.key) if isinstance(work, Encode) else work.point.recipe.key
        group = self._active[key]
        group.running -= 1
        if isinstance(work, Encode):
            self._record_encoding(group, work, report)
        else:
            backlog = self._backlogs[work.point.id]
            self._record_batch(group, backlog, work, report)
            if not (backlog.queued or backlog.running or backlog.failed):
                self._refill(group, backlog)
        if not group.running and not group.next_backlog():
            del self._active[key]
            self._released.append(key)

    def _seconds_left(self) -> float:
        """Returns an estimate of the time that one worker would need for the remaining work."""
        trials_left = self.total - self.done - self._trials_given_up
        per_trial = self._trial_seconds / max(self.done, 1)
        return trials_left * per_trial + len(self._waiting) * self._encode_seconds

    def _choose_group(self, worker: int) -> _Group | None:
        """Returns the group that this worker should work on, by the module docstring's order."""
        if (own := self._group_of.get(worker)) and own.has_work:
            return own
        least_served = min(
            (group for group in self._active.values() if group.has_work),
            key=lambda g: len(g.workers),
            default=None,
        )
        if self._waiting and (least_served is None or least_served.workers):
            group = self._waiting.popleft()
            self._active[group.encode.recipe.key] = group
            return group
        return least_served

    def _record_encoding(self, group: _Group, work: Encode, report: Report) -> None:
        """Records an encoding's outcome. A crash is retried; an error fails the group's points."""
        group.being_made = False
        outcome = report.outcome
        if isinstance(outcome, Encoded):
            group.ready = not work.whole
            group.crashes = 0
            self._encode_seconds = outcome.seconds
            if work.whole:
                group.parts_missing -= 1
            return
        if work.whole:
            group.parts.append(work)
        assert isinstance(outcome, Failed | Crashed)
        group.crashes += 1
        if isinstance(outcome, Failed) or group.crashes >= MAX_CRASHES:
            for backlog in group.backlogs:
                if backlog.queued:
                    self._fail(backlog, f"its encoding failed: {outcome.cause}")

    def _refill(self, group: _Group, backlog: Backlog) -> None:
        """Queues the further trials, if any, that a point wants now that its backlog is empty."""
        self.total -= backlog.later
        backlog.extend(self._wanted(backlog.point))
        self.total += backlog.queued + backlog.later
        group.pending.appendleft(backlog)

    def _record_batch(self, group: _Group, backlog: Backlog, batch: Batch, report: Report) -> None:
        """Records a batch's outcome: counts its trials, queues them again, or gives them up."""
        outcome = report.outcome
        backlog.running -= 1
        if isinstance(outcome, Scored):
            backlog.measure(len(batch.trials), outcome.seconds)
            self.done += len(batch.trials)
            self._trial_seconds += outcome.seconds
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
        backlog.fail()
