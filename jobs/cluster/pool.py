"""Implements the pool of workers on Ray, with a task for each encoding and actors for trials."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import ray
from ray.exceptions import ObjectLostError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from codec.video.source import SourceSettings
from jobs.cluster.actors import Actors, encode_parcel, last_line
from jobs.cluster.parcel import Parcel, file_of
from jobs.execution.work import (
    Batch,
    Completion,
    Crashed,
    Demand,
    Encode,
    EncodingLost,
    Outcome,
    Work,
)

_WORKERS_PER_EXTRA_REPLY = 50
_GATHERING_SECONDS = 0.02


class _SentClip:
    """A clip that is in the object store."""

    def __init__(self, clip: Clip) -> None:
        self.parcel = ray.put(Parcel.of(clip))
        # A large clip's file lasts only as long as the driver holds its pictures.
        self._file = file_of(clip)


class RayPool:
    """Runs encodings and batches of trials on Ray. It implements `jobs.execution.work.Pool`.

    Clips and encodings travel through the object store, so workers need no shared files.

    An encode task asks for no CPU. It runs on the node of an actor that is reserved until it
    finishes, so actors cannot starve it, and its result lands where it is first needed. Retries are
    left to the scheduler and not to Ray, so no trial runs twice.
    """

    def __init__(
        self, load_clip: Callable[[SourceSettings], Clip], max_workers: int | None, autoscale: bool
    ) -> None:
        self._load_clip = load_clip
        self._actors = Actors(max_workers, autoscale)
        self._encode: Any = ray.remote(num_cpus=0, num_returns=2, max_retries=0)(encode_parcel)
        # The worker and the work of each call in progress, by the reference to its outcome.
        self._running: dict[Any, tuple[int, Work]] = {}
        # A reference into the object store for each encoding, with its clip.
        self._encodings: dict[str, tuple[Any, _SentClip]] = {}
        self._latest_clip: dict[str, _SentClip] = {}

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

    def encode(self, worker: int, work: Encode, cached_bitstreams: Sequence[Bitstream]) -> None:
        digest = work.recipe.clip_digest
        if digest not in self._latest_clip:
            self._latest_clip.clear()
            self._latest_clip[digest] = _SentClip(self._load_clip(work.source))
        actor = self._actors.ready[worker]
        clip = self._latest_clip[digest]
        if cached_bitstreams or not work.recipe.parts:
            # Nothing is left to encode, and any stream only needs preparing for decoding. The
            # actor does that in less time than a task's process needs to start.
            task = actor.handle.parse.options(num_returns=2)
        else:
            on_actor_node = NodeAffinitySchedulingStrategy(actor.node, soft=True)
            task = self._encode.options(scheduling_strategy=on_actor_node)
        outcome, encoding = task.remote(work.recipe, clip.parcel, cached_bitstreams)
        self._encodings[work.recipe.key] = encoding, clip
        self._running[outcome] = worker, work

    def run(self, worker: int, work: Batch) -> None:
        actor = self._actors.ready[worker]
        point = work.point
        encoding, clip = self._encodings[point.recipe.key]
        inputs = () if actor.loaded_point_id == point.id else (point, encoding, clip.parcel)
        actor.loaded_point_id = point.id
        self._running[actor.handle.run.remote(work.trials, *inputs)] = worker, work

    def release(self, key: str) -> None:
        self._encodings.pop(key, None)

    def wait(self, seconds: float) -> list[Completion]:
        awaited = [*self._running, *self._actors.starting]
        # A wait costs time for every reference, so a large pool takes several replies at once.
        reply_count = 1 + len(self._running) // _WORKERS_PER_EXTRA_REPLY
        timeout_seconds = seconds if reply_count == 1 else _GATHERING_SECONDS
        ended, _ = ray.wait(awaited, num_returns=reply_count, timeout=timeout_seconds)
        completions = []
        for reference in ended:
            if reference in self._running:
                worker, work = self._running.pop(reference)
                completions.append(Completion(worker, work, self._outcome(reference, worker, work)))
            else:
                self._actors.finish_start(reference)
        return completions

    def _outcome(self, reference: Any, worker: int, work: Work) -> Outcome:
        """Returns the outcome of a finished call, turning Ray's errors into outcomes too."""
        try:
            outcome: Outcome = ray.get(reference)
        except RayError as error:
            cause = error.cause if isinstance(error, RayTaskError) else error
            if isinstance(work, Batch) and isinstance(cause, ObjectLostError):
                self._actors.ready[worker].loaded_point_id = None
                return EncodingLost()
            # The actor is dropped even if only its encode task died, as their node may be gone.
            self._actors.remove(worker)
            return Crashed(last_line(cause))
        return outcome
