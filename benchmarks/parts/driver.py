"""The cores that one driver can feed.

The real driver, schedule, pool and writer run on a real local Ray. Only the workers are
stand-ins: hundreds of them share one asynchronous actor, which waits as long as a batch would
take and answers with rows of noise. A driver that spends 1/N of a batch's time on it can keep N
cores busy. Its time is that of all its threads together, as though it had but one core.
"""

import asyncio
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest import mock

import numpy as np
from harness import SWEEP, plan_of

from codec.metrics.catalogue import BY_COLUMN
from jobs.base.location import Location
from jobs.cluster.connection import local_ray
from jobs.execution.work import Scored
from jobs.run import Status, run_plan
from jobs.trials.rows import COLUMNS, Rows
from parts import ROUNDS, Row, spread

CORES = 500
# Of each core. It is about the pace of H.263 trials at QCIF.
TRIALS_PER_SECOND = 2000
SETTLING_SECONDS = 20
ROUND_SECONDS = 10
FIGURES = ("psnr_y", "mse_y", "mse_u", "mse_v", "psnr_y_concealed")
COUNTS = ("packets_lost", "concealed_macroblocks", "frozen_pictures", "freezes", "longest_freeze")
MEASURED = np.dtype(
    [(name, np.float64) for name in FIGURES] + [(name, np.int32) for name in COUNTS]
)


class StandIn:
    """Answers as a `TrialActor` does, for any number of workers at once."""

    def __init__(self) -> None:
        self.noise, random = np.zeros(20_000, MEASURED), np.random.default_rng(0)
        for name in FIGURES:
            self.noise[name] = 40 * random.random(len(self.noise))
        for name in COUNTS:
            self.noise[name] = random.poisson(100, len(self.noise))

    async def greet(self) -> object:
        from jobs.cluster.actors import TrialActor

        return TrialActor().greet()

    async def parse(self, *inputs: object) -> object:
        from jobs.cluster.actors import encode_parcel

        return encode_parcel(*inputs)

    async def run(self, trials: range, *inputs: object) -> Scored:
        seconds = len(trials) / TRIALS_PER_SECOND
        await asyncio.sleep(seconds)
        constant = dict.fromkeys(COLUMNS.keys() - {"trial", *BY_COLUMN, *MEASURED.names}, 1)
        return Scored(Rows(trials, self.noise[: len(trials)], constant), seconds)


def stand_ins() -> AbstractContextManager[object]:
    """Makes every worker of a run the one `StandIn`. Ray must be running already."""
    import ray

    from jobs.cluster.actors import ACTOR_OPTIONS, Actors

    # Ray's processes cannot import this module.
    ray.cloudpickle.register_pickle_by_value(sys.modules[__name__])
    shared = ray.remote(max_concurrency=2 * CORES, **ACTOR_OPTIONS)(StandIn).remote()

    class StandIns(Actors):
        def __init__(self, limit: int | None, autoscale: bool) -> None:
            super().__init__(limit, autoscale)
            self._actor_class = SimpleNamespace(remote=lambda: shared)

    return mock.patch("jobs.cluster.pool.Actors", StandIns)


class RoundsOverError(Exception):
    """Ends the run, which would otherwise go on for hours."""


def rows() -> Iterator[Row]:
    # At the start and the end of each round: the workers' seconds so far, and the driver's.
    marks: list[tuple[float, float]] = []
    due: list[float] = []

    def mark(status: Status) -> None:
        if not status.trials_done:
            return
        if not due:
            due.extend(time.monotonic() + SETTLING_SECONDS + ROUND_SECONDS * np.arange(ROUNDS + 1))
        if time.monotonic() > due[len(marks)]:
            marks.append((status.trials_done / TRIALS_PER_SECOND, time.process_time()))
            if len(marks) == len(due):
                raise RoundsOverError

    plan = plan_of(SWEEP, f"trials={10**9}")
    with TemporaryDirectory() as folder, local_ray(1), stand_ins(), suppress(RoundsOverError):
        result = run_plan(plan, Location.of(folder), CORES, progress=mark)
        raise RuntimeError(f"The run ended before its rounds did: {result.failures}")
    work, driver = np.diff(marks, axis=0).T
    what = f"The cores that one driver can feed, at {TRIALS_PER_SECOND:,} trials a second each"
    yield Row(what, "", spread(work / driver, "cores", ",.0f"))
