"""The driver's processor time for each batch, and so the cores that one driver can feed.

The real driver, pool and writer run on a real local Ray. Only the actors are stand-ins: they
answer at once with rows of noise, and claim to have taken a second. A batch is a second of one
core, so a driver that spends 1/N s on it keeps N cores busy. Time is that of all the driver's
threads together, as though it had but one core.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import SWEEP, machine

from jobs.cluster.connection import local_ray
from jobs.execution.driver import Driver
from jobs.execution.schedule import Schedule
from jobs.execution.work import Scored
from jobs.location import Location
from jobs.plan import make_plan
from jobs.store.folder import opened_for
from jobs.sweep.document import read_document
from jobs.sweep.expansion import expand
from jobs.trials.rows import ROW


def stand_in(real_actor: type, trials_a_second: int) -> type:
    class InstantActor(real_actor):
        def run(self, trials: range, *inputs: object) -> Scored:
            rows, random = np.zeros(len(trials), ROW), np.random.default_rng(trials.start)
            rows["trial"] = np.arange(trials.start, trials.stop)
            for name in ("psnr_y", "mse_y", "mse_u", "mse_v"):
                rows[name] = 40 * random.random(len(trials))
            for name in ("packets_lost", "concealed_macroblocks", "frozen_pictures"):
                rows[name] = random.poisson(100, len(trials))
            return Scored(rows, len(trials) / trials_a_second)

    return InstantActor


def seconds_a_batch(folder: Path, actors: int, batches: int, trials_a_second: int) -> float:
    from jobs.cluster import actors as actors_module
    from jobs.cluster.pool import RayPool
    from jobs.cluster.remote import TrialActor

    actors_module.TrialActor = stand_in(TrialActor, trials_a_second)
    plan = make_plan(expand(read_document(folder / "sweep.yaml")))
    schedule = Schedule(plan.points, {plan.points[0].id: [range(batches * trials_a_second)]})
    marks = []

    def mark_once_all_are_up(done: int, workers: int) -> None:
        if done and workers == actors and not marks:
            marks.extend([done, time.process_time()])

    with (
        opened_for(plan, Location.of(folder / str(trials_a_second))) as results,
        RayPool(plan.planner.clip, actors, may_scale=False) as pool,
        results.writer() as writer,
    ):
        Driver(schedule, pool, writer.append, mark_once_all_are_up).run()
    return (time.process_time() - marks[1]) * trials_a_second / (schedule.done - marks[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--actors", type=int, default=16)
    parser.add_argument("--batches", type=int, default=15_000)
    options = parser.parse_args()
    print(f"{machine()}; {options.actors} actors")
    with tempfile.TemporaryDirectory() as name, local_ray(options.actors):
        (Path(name) / "sweep.yaml").write_text(SWEEP)
        for trials_a_second in (200, 2000):
            cost = seconds_a_batch(Path(name), options.actors, options.batches, trials_a_second)
            print(
                f"{trials_a_second:5} rows a batch: {1000 * cost:.2f} ms, so {1 / cost:,.0f} cores"
            )


if __name__ == "__main__":
    main()
