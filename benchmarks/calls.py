"""How fast calls over a network run on one worker, against real time.

Each round is a whole run into a new folder, with its rows stored and summarised, and with no scores
and no branches cached. Loading the clip is left out, and so is encoding it, except under
key-picture requests.
"""

import argparse
import logging
import os
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from harness import machine
from shortcuts import spread

from codec.base.cache import CACHE_VARIABLE
from jobs.base.location import Location
from jobs.planning.plan import Plan
from jobs.run import run_plan
from jobs.sweep.text import parse_yaml
from simctl.sweeps import plan_for

REPAIRED = """
source: {path: bigbuckbunny, frames: 120, rate: 30, duration: 60s}
encoder: {codec: h264}
transport: {bitrate: 2M, framing: rtp-payload, fec: {kind: xor, n: 12, k: 10}}
channel: {kind: gilbert, loss: 0.02, burst: 3}
network: {delay: 40ms, jitter: 5ms, capacity: 4M}
feedback: retransmit
playout: wait
trials: 10000
"""
KEY_PICTURES = """
source: {path: bigbuckbunny, frames: 120, rate: 30, resize: 640x360, duration: 10s}
encoder: {codec: h264}
transport: {bitrate: 800k, framing: rtp-payload}
channel: {kind: bernoulli, loss: 0.02}
network: {delay: 40ms}
feedback: keyframe
playout: wait
trials: 10000
"""
# Small pictures, so that packets are all that costs, and so many packets that they are.
GROWTH = ("source.resize=176x144", "transport.bitrate=1M", "transport.mtu=100", "trials=200")


def plan_of(sweep: str, *changes: str) -> Plan:
    return plan_for(parse_yaml(sweep, "the sweep"), changes)


def seconds_to_run(plan: Plan, folder: Path, keeps_encoding: bool = True) -> float:
    for name in ("scores", "out", *["encodings"] * (not keeps_encoding)):
        shutil.rmtree(folder / name, ignore_errors=True)
    start = time.perf_counter()
    result = run_plan(plan, Location.of(folder / "out"), workers=0)
    assert not result.failures, result.failures[0].cause
    return time.perf_counter() - start


def repaired(folder: Path, rounds: int) -> None:
    seconds_to_run(plan_of(REPAIRED, "trials=1"), folder)
    for trials in (1000, 10_000):
        plan = plan_of(REPAIRED, f"trials={trials}")
        ratios = [60 * trials / seconds_to_run(plan, folder) for _ in range(rounds)]
        print(f"{trials:,} calls of a minute at 720p: {spread(ratios)} times real time", flush=True)


def key_pictures(folder: Path, rounds: int, codec: str) -> None:
    seconds_to_run(plan_of(KEY_PICTURES, "source.duration=1s", "trials=1"), folder)
    plan = plan_of(KEY_PICTURES, f"encoder.codec={codec}")
    seconds = [seconds_to_run(plan, folder, keeps_encoding=False) for _ in range(rounds)]
    print(f"10,000 calls of 10 s at 360p, {codec}, all encoding included: {spread(seconds)} s")


def growth(folder: Path, rounds: int) -> None:
    seconds = []
    for duration in ("20s", "200s"):
        plan = plan_of(REPAIRED, *GROWTH, f"source.duration={duration}")
        seconds_to_run(plan, folder)
        seconds.append(median(seconds_to_run(plan, folder) for _ in range(rounds)))
    print(f"Ten times the packets take {seconds[1] / seconds[0]:.1f} times as long")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["repaired", "h264", "vp8", "growth"], action="append")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name:
        # The kernels' folder was chosen on import, so they stay cached.
        os.environ[CACHE_VARIABLE] = name
        for case in options.only or ["repaired", "h264", "vp8", "growth"]:
            if case in ("h264", "vp8"):
                key_pictures(Path(name), options.rounds, case)
            else:
                {"repaired": repaired, "growth": growth}[case](Path(name), options.rounds)
    print(machine())


if __name__ == "__main__":
    main()
