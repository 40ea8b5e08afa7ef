"""Runs a plan into a result folder, continuing from whatever is there."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa

from jobs.cluster.connection import joined_ray, local_ray
from jobs.execution.driver import Driver
from jobs.execution.in_process import InProcessPool
from jobs.execution.rehearsal import rehearse
from jobs.execution.schedule import Failure, Schedule
from jobs.execution.work import Pool
from jobs.location import Location
from jobs.plan import Plan
from jobs.store.coverage import missing_trials
from jobs.store.folder import opened_for

logger = logging.getLogger(__name__)

# Told the trials done, the trials to do in this run, and the workers at hand.
Progress = Callable[[int, int, int], None]


@dataclass(frozen=True)
class RunResult:
    summary: pa.Table
    failures: list[Failure]
    trials_run: int
    trials_found: int
    encodings_made: int
    encodings_found: int


def run_plan(
    plan: Plan,
    output: Location,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress = lambda done, total, workers: None,
) -> RunResult:
    """On the Ray at `address`, or a local one. `workers` is a limit; 0 stays in this process."""
    trials = plan.sweep.run.trials
    with opened_for(plan, output) as folder:
        missing = {p.id: missing_trials(folder.stored.get(p.id, []), trials) for p in plan.points}
        schedule = Schedule(plan.points, missing)
        made = found = 0
        if not schedule.finished:
            # The writer ends first, so that rows are safe before Ray takes its time to stop.
            with _pool(plan, workers, address) as pool, folder.writer() as writer:
                driver = Driver(
                    schedule,
                    pool,
                    writer.append,
                    lambda done, at_hand: progress(done, schedule.total, at_hand),
                )
                driver.run()
            made, found = len(driver.made), len(driver.found)
        summary = folder.write_summary()
    already = trials * len(plan.points) - schedule.total
    return RunResult(summary, schedule.failures, schedule.done, already, made, found)


@contextmanager
def _pool(plan: Plan, workers: int | None, address: str | None) -> Iterator[Pool]:
    if workers == 0:
        yield InProcessPool(plan.planner.clip)
        return
    if address is None:
        rehearse(plan.points)
    with joined_ray(address) if address else local_ray(workers):
        # Ray reads its settings when it is imported, which therefore comes after they are made.
        from jobs.cluster.pool import RayPool

        with RayPool(plan.planner.clip, workers, may_scale=address is not None) as pool:
            yield pool
