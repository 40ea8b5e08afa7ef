"""Starts and stops the Ray actors that run trials, as the work and the cluster grow and shrink."""

import itertools
import logging
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError

from codec.base.errors import VideoError
from codec.model.bitstream import Bitstream
from jobs.base.errors import ClusterError
from jobs.base.versions import code_version
from jobs.cluster.parcel import Parcel
from jobs.execution.work import Demand, Encoded, Failed, Scored
from jobs.execution.worker import Worker, encode
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point
from jobs.trials.recipe import Recipe

logger = logging.getLogger(__name__)

MAX_ACTORS = 4096
# Recording every batch for the dashboard would cost the driver time.
ACTOR_OPTIONS: dict[str, Any] = {"num_cpus": 1, "enable_task_events": False}
_CLUSTER_POLL_SECONDS = 1.0
_MAX_FAILED_STARTS = 5
# How long a run may be without a worker before it says why, and how often it says so again.
_PATIENCE_SECONDS = 30.0
# A gap between polls that is longer than this was spent on work, such as compiling, not in waiting.
_BUSY_SECONDS = 10.0


class Greeting(NamedTuple):
    """A new actor's Ray node id, host name and hash of simctl's code."""

    node: str
    host: str
    version: str


class TrialActor:
    """A worker that runs as a Ray actor."""

    def __init__(self) -> None:
        self._worker = Worker()

    def greet(self) -> Greeting:
        """Tells the driver that this actor has started, where, and with which code."""
        node = ray.get_runtime_context().get_node_id()
        return Greeting(node, socket.gethostname(), code_version())

    def parse(
        self, recipe: Recipe, parcel: Parcel, bitstreams: Sequence[Bitstream]
    ) -> tuple[Encoded | Failed, Encoding | None]:
        """Prepares streams that are already encoded for decoding."""
        return encode_parcel(recipe, parcel, bitstreams)

    def run(
        self,
        trials: range,
        point: Point | None = None,
        encoding: Encoding | None = None,
        parcel: Parcel | None = None,
    ) -> Scored | Failed:
        """Does what `Worker.run` does."""
        try:
            clip = parcel.unpacked() if parcel else None
        except VideoError as error:
            return Failed.by(error)
        return self._worker.run(trials, point, encoding, clip)


def encode_parcel(
    recipe: Recipe, parcel: Parcel, cached_bitstreams: Sequence[Bitstream]
) -> tuple[Encoded | Failed, Encoding | None]:
    """Does what `worker.encode` does."""
    try:
        clip = parcel.unpacked()
    except VideoError as error:
        return Failed.by(error), None
    return encode(recipe, clip, cached_bitstreams)


@dataclass
class Actor:
    """The driver's record of one trial actor."""

    handle: Any
    node: str = ""
    # The id of the point whose settings, encoding and clip the actor already holds.
    loaded_point_id: str | None = None


class Actors:
    """The trial actors of a run. Each holds one CPU.

    An actor that no node has room for stays pending, which is how Ray's autoscaler learns what is
    needed. Unlike `request_resources`, that demand ends with the driver, however the driver ends.
    """

    def __init__(self, limit: int | None, autoscale: bool) -> None:
        self._limit = limit or MAX_ACTORS
        self._may_scale = autoscale
        self._actor_class: Any = ray.remote(**ACTOR_OPTIONS)(TrialActor)
        self._numbers = itertools.count()
        self.ready: dict[int, Actor] = {}
        # The actors that have not answered yet, by the object reference of their `greet` call.
        self.starting: dict[Any, Actor] = {}
        self._cpus = 0
        self._last_poll_time = -_CLUSTER_POLL_SECONDS
        self._failed_starts = 0
        self._no_worker_since = time.monotonic()
        self._reminders = 0

    def resize(self, demand: Demand, idle: list[int]) -> None:
        """Starts or stops actors to match the demand. `idle` lists those that have no work now."""
        if time.monotonic() - self._last_poll_time >= _CLUSTER_POLL_SECONDS:
            self._poll_cluster()
        wanted = max(min(demand.useful, self._cpus), demand.worth_machines * self._may_scale, 1)
        surplus = len(self.ready) + len(self.starting) - min(wanted, self._limit)
        for _ in range(-surplus):
            handle = self._actor_class.remote()
            self.starting[handle.greet.remote()] = Actor(handle)
        for _ in range(min(surplus, len(self.starting))):
            ray.kill(self.starting.popitem()[1].handle)
            surplus -= 1
        for number in idle[: max(surplus, 0)]:
            self.remove(number)

    def finish_start(self, greeting: Any) -> None:
        """Marks an actor as ready once its `greet` call has ended, unless it failed to start.

        Raises a ClusterError if the actor runs other code than the driver, or if no actor is ready
        and starts keep failing.
        """
        actor = self.starting.pop(greeting)
        try:
            answer: Greeting = ray.get(greeting)
        except RayError as error:
            self._failed_starts += 1
            if self._failed_starts >= _MAX_FAILED_STARTS + len(self.starting) and not self.ready:
                raise ClusterError(f"Workers cannot start: {last_line(error)}") from None
            logger.warning("A worker failed to start: %s", last_line(error))
            return
        if answer.version != code_version():
            raise ClusterError(
                f"The node {answer.host} runs other simctl code ({answer.version}) than the driver "
                f"({code_version()}). Install the same code on every node."
            )
        actor.node = answer.node
        self._failed_starts = 0
        self.ready[next(self._numbers)] = actor

    def remove(self, number: int) -> None:
        """Stops the ready actor with this number, if there is one."""
        if actor := self.ready.pop(number, None):
            ray.kill(actor.handle)

    def close(self) -> None:
        """Stops all actors, including those that are still starting."""
        for actor in [*self.ready.values(), *self.starting.values()]:
            ray.kill(actor.handle)

    def _poll_cluster(self) -> None:
        """Updates the count of the cluster's CPUs, and explains a long wait for a worker."""
        was_busy = time.monotonic() - self._last_poll_time > _BUSY_SECONDS
        self._last_poll_time = time.monotonic()
        self._cpus = int(ray.cluster_resources().get("CPU", 0))
        if self.ready or was_busy:
            self._no_worker_since = self._last_poll_time
            self._reminders = 0
            return
        waited = self._last_poll_time - self._no_worker_since
        if waited > (self._reminders + 1) * _PATIENCE_SECONDS:
            self._reminders += 1
            logger.info("Waiting for a free CPU, for %.0f s now. %s", waited, self._why_waiting())

    def _why_waiting(self) -> str:
        if self._cpus:
            return (
                f"The cluster has {self._cpus} in all: other jobs may hold them (`simctl status` "
                "lists ours), or the workers may be slow to start."
            )
        return (
            "The cluster has none. A new machine takes some minutes. If none comes, the "
            "autoscaler's log says why (`ray monitor cluster.yaml`): a quota, no spot capacity, a "
            "wrong ImageId, a right that the head lacks, or a set-up command that fails. Without "
            "an autoscaler, add a node with `ray start`."
        )


def last_line(error: BaseException) -> str:
    """Returns the last line of an error's message, which is where Ray puts the cause."""
    return (str(error).strip().splitlines() or [type(error).__name__])[-1].strip()[:300]
