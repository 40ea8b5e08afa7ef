"""A pool of workers on Ray: a task for each encoding, actors for the trials."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import ray
from ray.exceptions import ObjectLostError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from codec.video.source import SourceSettings
from jobs.cluster.actors import Actors, last_line
from jobs.execution.work import (
    Batch,
    Crashed,
    Demand,
    Encode,
    EncodingLost,
    Outcome,
    Report,
    Work,
)
from jobs.execution.worker import encode

_WORKERS_A_REPLY = 50
_GATHERING_SECONDS = 0.02


class RayPool:
    """Clips and encodings travel through the object store, so workers need no shared files.

    An encode task asks for no CPU. It runs on the node of an actor that rests meanwhile, so
    actors cannot starve it, and its result lands where it is first needed. Ray retries nothing:
    the schedule does, and so no trial runs twice.
    """

    def __init__(
        self, load_clip: Callable[[SourceSettings], Clip], limit: int | None, may_scale: bool
    ) -> None:
        self._load_clip = load_clip
        self._actors = Actors(limit, may_scale)
        self._encode: Any = ray.remote(num_cpus=0, num_returns=2, max_retries=0)(encode)
        self._running: dict[Any, tuple[int, Work]] = {}
        # References into the object store: each encoding with its clip, and the latest clip.
        self._encodings: dict[str, tuple[Any, Any]] = {}
        self._latest_clip: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._actors.close()

    def resize(self, demand: Demand) -> None:
        self._actors.resize(demand, self.idle_workers())

    def workers(self) -> set[int]:
        return set(self._actors.ready)

    def idle_workers(self) -> list[int]:
        return sorted(self._actors.ready.keys() - {worker for worker, _ in self._running.values()})

    def encode(self, worker: int, work: Encode, made_before: Sequence[Bitstream]) -> None:
        digest = work.recipe.clip_digest
        if digest not in self._latest_clip:
            self._latest_clip = {digest: ray.put(self._load_clip(work.source))}
        actor, clip = self._actors.ready[worker], self._latest_clip[digest]
        if made_before:
            # Only parsing is left, which takes less time than a task's process needs to start.
            task = actor.handle.parse.options(num_returns=2)
        else:
            beside_actor = NodeAffinitySchedulingStrategy(actor.node, soft=True)
            task = self._encode.options(scheduling_strategy=beside_actor)
        outcome, encoding = task.remote(work.recipe, clip, made_before)
        self._encodings[work.recipe.key] = encoding, clip
        self._running[outcome] = worker, work

    def run(self, worker: int, work: Batch) -> None:
        actor, point = self._actors.ready[worker], work.point
        inputs = () if actor.warm_point == point.id else (point, *self._encodings[point.recipe.key])
        actor.warm_point = point.id
        self._running[actor.handle.run.remote(work.trials, *inputs)] = worker, work

    def release(self, key: str) -> None:
        self._encodings.pop(key, None)

    def wait(self, seconds: float) -> list[Report]:
        awaited = [*self._running, *self._actors.starting]
        # A wait costs time for every reference, so a large pool takes several replies at once.
        several = 1 + len(self._running) // _WORKERS_A_REPLY
        patience = seconds if several == 1 else _GATHERING_SECONDS
        ended, _ = ray.wait(awaited, num_returns=several, timeout=patience)
        reports = []
        for reference in ended:
            if reference in self._running:
                worker, work = self._running.pop(reference)
                reports.append(Report(worker, work, self._outcome(reference, worker, work)))
            else:
                self._actors.welcome(reference)
        return reports

    def _outcome(self, reference: Any, worker: int, work: Work) -> Outcome:
        try:
            outcome: Outcome = ray.get(reference)
        except RayError as error:
            cause = error.cause if isinstance(error, RayTaskError) else error
            if isinstance(work, Batch) and isinstance(cause, ObjectLostError):
                self._actors.ready[worker].warm_point = None
                return EncodingLost()
            # Even if only the task beside it died: so may have their node.
            self._actors.remove(worker)
            return Crashed(last_line(cause))
        return outcome
