"""How fast HD trials run on one worker, against bare FFmpeg decoding the same stream.

The stream is H.264 at 720p and 2 Mbit/s, with a key picture in 30 and a slice a picture. Losses
come in bursts of 2. Each round is a whole run into a new folder, with its rows stored and
summarised, and with no scores cached. Only loading the clip and encoding it are left out.
"""

import argparse
import logging
import os
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from harness import ffmpeg, machine

from codec.base.cache import CACHE_VARIABLE
from codec.metrics.similarity import SimilarityMeter
from jobs.base.encodings import load_bitstream
from jobs.base.location import Location
from jobs.planning.plan import Plan
from jobs.run import run_plan
from jobs.sweep.text import parse_yaml
from simctl.sweeps import plan_for

SWEEP = """
source: {path: bigbuckbunny, frames: 120}
encoder: {codec: h264, bitrate: 2M, intra_period: 30}
channel: {kind: gilbert, burst: 2}
"""
PICTURES = 120
COPIES = 10
# The concealment, the loss rate, the trials and the metrics.
CASES = {
    "freeze": ("freeze", 0.005, 200_000, "psnr"),
    "freeze-vmaf": ("freeze", 0.005, 100_000, "psnr, ssim, vmaf"),
    "library": ("library", 0.005, 1000, "psnr"),
    "copy": ("copy", 0.005, 1000, "psnr"),
    "library-heavy": ("library", 0.05, 50, "psnr"),
    "copy-heavy": ("copy", 0.05, 50, "psnr"),
}


def plan_of(concealment: str, loss: float, trials: int, metrics: str) -> Plan:
    changes = f"decoder.concealment={concealment}", f"channel.loss={loss}", f"trials={trials}"
    return plan_for(parse_yaml(SWEEP, "the sweep"), [*changes, f"metrics=[{metrics}]"])


def seconds_to_run(plan: Plan, folder: Path) -> float:
    for name in ("scores", "out"):
        shutil.rmtree(folder / name, ignore_errors=True)
    start = time.perf_counter()
    run_plan(plan, Location.of(folder / "out"), workers=0)
    return time.perf_counter() - start


def bare_seconds(plan: Plan) -> float:
    """What FFmpeg needs to decode one picture, on one thread. Its start-up is taken off."""
    stream = bytes(load_bitstream(plan.points[0].recipe.key))
    decode = "-threads 1 -f h264 -i - -f null -"
    one, many = (ffmpeg(decode, stream * copies)[1] for copies in (1, 1 + COPIES))
    return (many - one) / (COPIES * PICTURES)


def ssim_seconds(plan: Plan) -> float:
    clip = plan.planner.clip(plan.points[0].source)
    meter = SimilarityMeter(clip, 1)
    start = time.perf_counter()
    for number in range(1, PICTURES):
        meter.add(number, clip.pictures[number], clip.pictures[number - 1][None], clip.size.width)
    return (time.perf_counter() - start) / (PICTURES - 1)


def spread(values: list[float]) -> str:
    digits = 0 if min(values) > 100 else 2
    low, middle, high = (f"{pick(values):,.{digits}f}" for pick in (min, median, max))
    return f"{middle} ({low} to {high})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[*CASES, "ssim"], action="append")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name:
        # The kernels' folder was chosen on import, so they stay cached.
        os.environ[CACHE_VARIABLE] = name
        folder = Path(name)
        for case in options.only or [*CASES, "ssim"]:
            concealment, loss, trials, metrics = CASES.get(case, CASES["freeze"])
            # This encodes the clip and loads the kernels.
            seconds_to_run(first := plan_of(concealment, 0.05, 1, "psnr, ssim"), folder)
            if case == "ssim":
                # The first call may have to compile the kernel, and is not counted.
                ssim_seconds(first)
                ratios = [ssim_seconds(first) / bare_seconds(first) for _ in range(options.rounds)]
                print(f"SSIM costs {spread(ratios)} times the decoding of a picture")
                continue
            plan = plan_of(concealment, loss, trials, metrics)
            rounds = [
                (seconds_to_run(plan, folder), bare_seconds(plan)) for _ in range(options.rounds)
            ]
            ratios = [trials * PICTURES * bare / ours for ours, bare in rounds]
            print(
                f"{case:14}{trials:8,} trials at {100 * loss:g} %: {spread(ratios)} times FFmpeg, "
                f"in {median(ours for ours, _ in rounds):.1f} s",
                flush=True,
            )
    print(f"{machine()}; median of {options.rounds} rounds")


if __name__ == "__main__":
    main()
