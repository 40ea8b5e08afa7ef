"""How near the estimate of `simctl check`, and a run's time left, come to the time really taken.

Each sweep runs in this process, with nothing cached but the kernels.
"""

import argparse
import logging
import os
import tempfile
import time
from pathlib import Path

from harness import machine

from codec.base.cache import CACHE_VARIABLE
from jobs.base.location import Location
from jobs.execution.estimate import estimate
from jobs.run import Status, run_plan
from jobs.sweep.text import parse_yaml
from simctl.sweeps import plan_for

HD = """
source: {path: bigbuckbunny, frames: 120}
encoder: {codec: h264, qp: 30, intra_period: 30}
channel: {kind: gilbert, burst: 2, loss: 0.005}
"""
QCIF = "channel: {kind: bernoulli, loss: 0.1}\n"
SWEEPS = {
    "concealments": QCIF + "sweep: {decoder.concealment: [copy, median, best]}\ntrials: 1500",
    "feedback": QCIF + "schemes: {none: {}, nack: {feedback: nack}}\ntrials: 100",
    "sizes": QCIF + "sweep: {source.resize: [qcif, cif, 4cif]}\ntrials: 1000",
    "hd-freeze": HD + "decoder: {concealment: freeze}\nmetrics: [ssim]\ntrials: 200000",
    "hd-library": HD + "trials: 300",
}


def measure(text: str, folder: Path) -> str:
    os.environ[CACHE_VARIABLE] = str(folder)
    plan = plan_for(parse_yaml(text, "the sweep"), [])
    found = estimate(plan)
    statuses: list[tuple[float, Status]] = []
    start = time.perf_counter()
    run_plan(
        plan,
        Location.of(folder / "out"),
        workers=0,
        progress=lambda status: statuses.append((time.perf_counter() - start, status)),
    )
    total = statuses[-1][0]
    ratios = []
    for share in (0.25, 0.5, 0.75):
        now, status = next(each for each in statuses if each[0] >= share * total)
        seconds, is_complete = status.work_left
        ratios.append(f"{'' if is_complete else 'over '}{seconds / max(total - now, 1e-9):.2f}")
    checked = (found.encoding_seconds + found.most_trials_seconds) / total
    return f"{total:5.1f} s; check {checked:.2f}; time left at each quarter {', '.join(ratios)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SWEEPS, action="append")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in options.only or SWEEPS:
        with tempfile.TemporaryDirectory() as folder:
            print(f"{name:13}{measure(SWEEPS[name], Path(folder))}", flush=True)
    print(f"{machine()}; each figure is the estimate over the truth")


if __name__ == "__main__":
    main()
