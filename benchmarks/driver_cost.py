"""The driver's processor time for a second of one core's work, and so the cores it can feed.

The real driver, schedule, pool and writer run on a real local Ray. Only the workers are
stand-ins: hundreds of them share one asynchronous actor, which waits as long as a batch would
take and answers with rows of noise. A driver that spends 1/N of a batch's time on it can keep N
cores busy. Its time is that of all its threads together, as though it had but one core.
"""

import argparse
import asyncio
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from harness import SWEEP, machine, with_range

from codec.metrics.catalogue import BY_COLUMN
from jobs.base.location import Location
from jobs.cluster.connection import local_ray
from jobs.execution.driver import Driver
from jobs.execution.schedule import Schedule
from jobs.execution.stopping import StoppingRule
from jobs.execution.work import Scored
from jobs.planning.plan import make_plan
from jobs.store.folder import opened_for
from jobs.sweep.document import read_document
from jobs.sweep.expansion import expand
from jobs.trials.rows import COLUMNS, Rows

SETTLING_SECONDS = 20
ROUNDS = 3
ROUND_SECONDS = 10
# Fewer cores are simulated where more would bring rows faster than this.
MOST_ROWS_A_SECOND = 1_000_000
FIGURES = ("psnr_y", "mse_y", "mse_u", "mse_v", "psnr_y_concealed")
COUNTS = ("packets_lost", "concealed_macroblocks", "frozen_pictures", "freezes", "longest_freeze")
MEASURED = np.dtype(
    [(name, np.float64) for name in FIGURES] + [(name, np.int32) for name in COUNTS]
)


class StandIn:
    def __init__(self, trials_a_second: int) -> None:
        self.pace = trials_a_second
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
        await asyncio.sleep(len(trials) / self.pace)
        constant = dict.fromkeys(COLUMNS.keys() - {"trial", *BY_COLUMN, *MEASURED.names}, 1)
        rows = Rows(trials, self.noise[: len(trials)], constant)
        return Scored(rows, len(trials) / self.pace)


def measure(folder: Path, cores: int, trials_a_second: int) -> tuple[np.ndarray, np.ndarray]:
    """By round: the driver's seconds for a second of a core's work, and the share kept busy."""
    import ray

    from jobs.cluster.actors import ACTOR_OPTIONS
    from jobs.cluster.pool import RayPool

    plan = make_plan(expand(read_document(folder / "sweep.yaml")))
    schedule = Schedule(plan.points, StoppingRule(10**10, {}).wanted)
    shared = ray.remote(max_concurrency=2 * cores, **ACTOR_OPTIONS)(StandIn).remote(trials_a_second)
    due = time.perf_counter() + SETTLING_SECONDS + ROUND_SECONDS * np.arange(ROUNDS + 1)
    marks = []

    def mark(done: int, workers: int) -> None:
        if time.perf_counter() > due[len(marks)]:
            marks.append((done / trials_a_second, time.process_time(), time.perf_counter()))
            if len(marks) == len(due):
                raise KeyboardInterrupt

    with (
        opened_for(
            plan, Location.of(folder / str(trials_a_second)), lambda plan, old, new, stored: new
        ) as results,
        RayPool(plan.planner.clip, cores, autoscale=True) as pool,
        results.writer() as writer,
        suppress(KeyboardInterrupt),
    ):
        pool._actors._actor_class = SimpleNamespace(remote=lambda: shared)
        Driver(schedule, pool, writer.append, mark).run()
    work, driver, clock = np.diff(marks, axis=0).T
    return driver / work, work / clock / cores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=500)
    cores = parser.parse_args().cores
    with tempfile.TemporaryDirectory() as name, local_ray(1):
        (Path(name) / "sweep.yaml").write_text(SWEEP)
        for trials_a_second in (200, 2000, 30_000):
            simulated = min(cores, MOST_ROWS_A_SECOND // trials_a_second)
            cost, busy = measure(Path(name), simulated, trials_a_second)
            shutil.rmtree(Path(name) / str(trials_a_second))
            print(
                f"{trials_a_second:6,} rows a second a core: {1000 * np.median(cost):.2f} ms, "
                f"so {with_range(1 / cost, 0)} cores; "
                f"the {simulated} were {100 * busy.mean():.0f} % busy"
            )
    print(machine())


if __name__ == "__main__":
    main()
