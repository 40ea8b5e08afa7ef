"""Runs a planned sweep into a result folder, skipping the trials that the folder already holds.

`run_plan` is the entry point.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import pyarrow as pa

from jobs.analysis.call_notices import warn_of_long_delays, warn_of_moved_rates
from jobs.analysis.evidence import Evidence
from jobs.analysis.summary import summarise
from jobs.base.cache_upkeep import prune
from jobs.base.location import Location
from jobs.cluster.connection import joined_ray, local_ray, ray_is_running
from jobs.execution.driver import Driver
from jobs.execution.forecast import WorkLeft
from jobs.execution.harm_notices import warn_of_harms
from jobs.execution.in_process import InProcessPool
from jobs.execution.procedures import allocation_for, stored_evidence
from jobs.execution.scheduler import Failure, Scheduler
from jobs.execution.verification import Verifier
from jobs.execution.warm_up import warm_up
from jobs.execution.work import Demand, Pool
from jobs.goal.answer import Races
from jobs.planning.plan import Plan
from jobs.store.answer import write_answer
from jobs.store.folder import ResultFolder, opened_for
from jobs.store.manifest import read_manifest
from jobs.sweep.run_settings import MAX_TRIALS
from jobs.trials.point import Point
from jobs.trials.rows import Rows


class Status(NamedTuple):
    """How far a run has come."""

    trials_done: int
    # The trials of this run. Under a stopping rule this is an estimate.
    trials: int
    workers: int
    # The time that all workers together have spent on finished work.
    seconds_spent: float
    work_left: WorkLeft
    # Whether the two counts of trials include predictions.
    has_predictions: bool = False


Progress = Callable[[Status], None]


@dataclass(frozen=True)
class RunResult:
    """The outcome of a run: the folder's summary table, the failures, and counts of the work."""

    summary: pa.Table
    failures: list[Failure]
    trials_run: int
    # The plan's trials that the folder already held.
    trials_found: int
    encodings_made: int
    # The encodings that were reused from the folder or from the cache.
    encodings_found: int
    predictions_run: int


def run_plan(
    plan: Plan,
    output: Location,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress = lambda status: None,
) -> RunResult:
    """Runs the plan's missing trials, stores their rows in `output`, and writes the summary.

    The workers run on the Ray instance that the caller has started, or else on the cluster at
    `address`, or else on a new local instance. `workers` limits their number. With 0, everything
    runs in this process.
    """
    prune()
    with ExitStack() as pool_lifetime:
        # The workers start when they are first needed, which they are not for a finished folder.
        pool = cache(lambda: pool_lifetime.enter_context(_pool(plan, workers, address)))
        verifier = Verifier(output, pool)
        with opened_for(plan, output, verifier.verify) as folder:
            evidence = stored_evidence(plan.sweep.run, folder)
            races = (
                Races(plan.sweep, read_manifest(output), evidence) if plan.sweep.run.goal else None
            )
            allocation = allocation_for(plan.sweep.run, folder, evidence, races)
            points = folder.points + folder.predicted_points
            scheduler = Scheduler(points, allocation.first(), allocation.after)
            made = set(verifier.made)
            found = set[str]()
            # The writer ends first, so that rows are safe before Ray takes its time to stop.
            with pool_lifetime:
                if not scheduler.finished:
                    driver = _drive(plan, scheduler, pool(), folder, evidence, progress)
                    found = driver.found - made
                    made = made | driver.made
            if races:
                write_answer(output, races.answer(), folder.check_lock)
            summary = summarise(output)
            folder.write_summary(summary)
            warn_of_moved_rates(folder.points, summary)
            warn_of_long_delays(folder.points, summary)
    prune()
    # A goal's winner has further trials, which confirm it.
    most_trials = MAX_TRIALS if races else plan.sweep.run.most_trials
    spans = (span for point in folder.points for span in folder.stored.get(point.id, ()))
    trials_found = sum(len(span[: max(most_trials - span.start, 0)]) for span in spans)
    predictions = scheduler.predictions_done
    counts = scheduler.done - predictions, trials_found, len(made), len(found), predictions
    return RunResult(summary, scheduler.failures, *counts)


def _drive(
    plan: Plan,
    scheduler: Scheduler,
    pool: Pool,
    folder: ResultFolder,
    evidence: Evidence,
    progress: Progress,
) -> Driver:
    """Runs the scheduler to its end and stores the rows. Returns the finished driver."""
    with folder.writer() as writer:

        def store(point: Point, rows: Rows) -> None:
            writer.append(point.real_id, rows)
            if evidence.columns:
                evidence.take_in(point.id, rows["trial"], rows.columns)

        def show(done: int, worker_count: int) -> None:
            progress(
                Status(
                    done,
                    scheduler.total,
                    worker_count,
                    scheduler.seconds_spent,
                    scheduler.work_left,
                    bool(folder.predicted_points),
                )
            )

        driver = Driver(scheduler, pool, store, show, folder.streams.load, folder.streams.save)
        driver.source_bitrate = lambda source: plan.planner.facts(source).source_bitrate
        driver.run()
        warn_of_harms(driver.harms, plan.sweep.document.swept_keys)
    return driver


@contextmanager
def _pool(plan: Plan, workers: int | None, address: str | None) -> Iterator[Pool]:
    """Starts the pool of workers that `run_plan` describes, and stops it when the block ends."""
    if workers == 0:
        yield InProcessPool(plan.planner.clip)
        return
    caller_started_ray = ray_is_running()
    connection: AbstractContextManager[object]
    if caller_started_ray:
        connection = nullcontext()
    elif address:
        connection = joined_ray(address)
    else:
        connection = local_ray(workers)
    with connection:
        # Ray reads its settings on import, so it is imported only after they have been set.
        from jobs.cluster.pool import RayPool

        autoscale = caller_started_ray or address is not None
        with RayPool(plan.planner.clip, workers, autoscale=autoscale) as pool:
            if address is None:
                # The workers make their imports meanwhile.
                pool.resize(Demand(len(plan.points) * plan.sweep.run.most_trials, 1))
                warm_up(plan.points)
            yield pool
