"""Runs a plan into a result folder, continuing from whatever is there."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass

import pyarrow as pa

from jobs.analysis.summary import summarise
from jobs.base.location import Location
from jobs.cluster.connection import joined_ray, local_ray, ray_is_running
from jobs.execution.driver import Driver
from jobs.execution.in_process import InProcessPool
from jobs.execution.schedule import Failure, Schedule
from jobs.execution.stopping import StoppingRule
from jobs.execution.verification import Verifier
from jobs.execution.warm_up import warm_up
from jobs.execution.work import Pool
from jobs.planning.plan import Plan
from jobs.store.folder import ResultFolder, opened_for
from jobs.store.parts import TRIALS, Parts, rows_by_point
from jobs.trials.rows import Rows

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
    """On the Ray that the caller has started, that at `address`, or else a local one.

    `workers` is a limit; 0 stays in this process.
    """
    with ExitStack() as running:
        workforce = _Workforce(running, plan, workers, address)
        verifier = Verifier(output, workforce.pool)
        with opened_for(plan, output, verifier.verify) as folder:
            stopping_rule = _stopping_rule(plan, folder)
            schedule = Schedule(folder.points, stopping_rule.wanted)
            made, found = set(verifier.made), set[str]()
            # The writer ends first, so that rows are safe before Ray takes its time to stop.
            with running:
                if not schedule.finished:
                    driver = _drive(
                        plan, schedule, workforce.pool(), folder, stopping_rule, progress
                    )
                    made, found = made | driver.made, driver.found - made
            summary = summarise(output)
            folder.write_summary(summary)
    most = plan.sweep.run.most_trials
    spans = (span for point in folder.points for span in folder.stored.get(point.id, ()))
    already = sum(len(span[: max(most - span.start, 0)]) for span in spans)
    return RunResult(summary, schedule.failures, schedule.done, already, len(made), len(found))


def _drive(
    plan: Plan,
    schedule: Schedule,
    pool: Pool,
    folder: ResultFolder,
    stopping_rule: StoppingRule,
    progress: Progress,
) -> Driver:
    with folder.writer() as writer:

        def store(point: str, rows: Rows) -> None:
            writer.append(point, rows)
            if stopping_rule.needs_results:
                stopping_rule.take_in(point, rows["trial"], rows["psnr_y"])

        def show(done: int, at_hand: int) -> None:
            progress(done, schedule.total, at_hand)

        driver = Driver(schedule, pool, store, show, folder.streams.load, folder.streams.save)
        driver.source_bitrate = lambda source: plan.planner.facts(source).source_bitrate
        driver.run()
    return driver


def _stopping_rule(plan: Plan, folder: ResultFolder) -> StoppingRule:
    stopping_rule = StoppingRule(plan.sweep.run.trials, folder.stored)
    if stopping_rule.needs_results:
        for table in Parts(folder.location / TRIALS).read(["point", "trial", "psnr_y"]):
            trials, quality = table["trial"].to_numpy(), table["psnr_y"].to_numpy()
            for point, rows in rows_by_point(table):
                stopping_rule.take_in(point, trials[rows], quality[rows])
    return stopping_rule


class _Workforce:
    """Starts a pool when one is first needed, which then lasts until `running` is closed."""

    def __init__(
        self, running: ExitStack, plan: Plan, workers: int | None, address: str | None
    ) -> None:
        self._running, self._plan, self._workers, self._address = running, plan, workers, address
        self._pool: Pool | None = None

    def pool(self) -> Pool:
        if self._pool is None:
            self._pool = self._running.enter_context(
                _pool(self._plan, self._workers, self._address)
            )
        return self._pool


@contextmanager
def _pool(plan: Plan, workers: int | None, address: str | None) -> Iterator[Pool]:
    if workers == 0:
        yield InProcessPool(plan.planner.clip)
        return
    if address is None:
        warm_up(plan.points)
    borrowed = ray_is_running()
    with nullcontext() if borrowed else joined_ray(address) if address else local_ray(workers):
        # Ray reads its settings when it is imported, which therefore comes after they are made.
        from jobs.cluster.pool import RayPool

        with RayPool(plan.planner.clip, workers, may_scale=borrowed or address is not None) as pool:
            yield pool
