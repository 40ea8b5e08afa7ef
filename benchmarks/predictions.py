"""Measures how much sooner predictions bring an interval, in CPU time of a whole run on one worker.

It prints the table of docs/predictions.md, and takes about ten minutes. Give the numbers of some
cases to run only those.
"""

import logging
import os
import sys
import tempfile
import time
from bisect import bisect_left
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple

from parts import CACHE

HD = "source: {path: bigbuckbunny}\nchannel: {kind: bernoulli, loss: 5%}\n"
QCIF = "source: {path: carphone}\nchannel: {kind: bernoulli, loss: 5%}\n"
H264 = "encoder: {codec: h264, intra_period: 30, sync: none}"
SLICES = H264.replace("none", "gob")
CALL = """
source: {path: bigbuckbunny, resize: 640x360, duration: 10s}
encoder: {codec: vp8}
transport: {framing: rtp-payload}
network: {delay: 40ms, queue: 100kB, capacity: {path: cellular-driving}}
feedback: webrtc
congestion: gcc
"""
PREDICTIONS = "predictions=200000"
# The pace of a sweep that is not run to its end is that between these counts of trials.
PACING_TRIALS = 10, 50


class Case(NamedTuple):
    title: str
    sweep: str
    precision: float
    # Whether the plain sweep is run too. Otherwise its time is worked out.
    runs_plain: bool


CASES = [
    Case("H.264 at 720p, whole pictures lost", HD + H264, 0.05, False),
    Case("H.264 at 720p, a slice a row", HD + SLICES, 0.05, False),
    Case(
        "The same, in bursts of 2",
        (HD + SLICES).replace("bernoulli", "gilbert, burst: 2"),
        0.05,
        False,
    ),
    Case("VP8 at 360p under `gcc`, on `cellular-driving`", CALL, 0.1, False),
    Case("H.263 at QCIF", QCIF + "encoder: {codec: h263}", 0.01, True),
    Case("H.264 at QCIF, precise at once", QCIF + H264, 0.5, True),
    Case(
        "H.264 at QCIF with slices and no key pictures, which is hard to predict",
        QCIF + "encoder: {codec: h264, sync: gob}\ndecoder: {concealment: library}",
        0.1,
        True,
    ),
]


def run(sweep: str, *changes: str) -> tuple[float, dict[str, Any]]:
    """Returns the CPU time of a run with only its kernels cached, and its summary's one row."""
    from harness import forget, plan_of

    from jobs.base.location import Location
    from jobs.run import run_plan

    forget("scores")
    forget("encodings")
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        result = run_plan(plan_of(sweep, *changes), Location.of(Path(folder, "out")), workers=0)
        assert not result.failures, result.failures[0].cause
        return time.process_time() - start, result.summary.to_pylist()[0]


def measure(case: Case) -> str:
    from jobs.sweep.run_settings import Stopping

    rule = f"trials.precision={case.precision}"
    run(case.sweep, "trials=2", "predictions=40")
    seconds, row = run(case.sweep, rule, PREDICTIONS)
    if case.runs_plain:
        plain_seconds, plain = run(case.sweep, rule)
        count = plain["trials"]
    else:
        reached = (row["psnr_y_high"] - row["psnr_y"]) / case.precision
        checkpoints = list(Stopping(precision=case.precision).checkpoints())
        needed = (row["trials"] + row["trials_saved"]) * reached**2
        count = checkpoints[bisect_left(checkpoints, needed)]
        few, more = PACING_TRIALS
        first, second = (run(case.sweep, f"trials={each}")[0] for each in PACING_TRIALS)
        plain_seconds = first + (count - few) * (second - first) / (more - few)
    cells = [
        f"{case.title}, ±{case.precision} dB",
        f"{count:,}{'' if case.runs_plain else '*'} in {plain_seconds:,.1f} s",
        f"{row['trials']:,} and {row.get('predictions', 0):,} in {seconds:,.1f} s",
        f"{plain_seconds / seconds:.2f}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as home, chdir(home):
        os.environ["SIMCTL_CACHE_DIR"] = str(CACHE.absolute())
        for number in map(int, sys.argv[1:] or range(len(CASES))):
            print(measure(CASES[number]), flush=True)
