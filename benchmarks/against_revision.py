"""Trials a second in this checkout, as a multiple of those of an earlier revision.

Each side is a process of its own, and the two take turns, so that they meet the same machine.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

from harness import SWEEP, machine

ROOT = Path(__file__).parents[1]
BIT_ERRORS = ("channel={kind: bsc, ber: 1e-4}", "transport.framing=none", "decoder.damaged=decode")
H264 = ("encoder={codec: h264, qp: 30, intra_period: 30}", "decoder=null", "channel.loss=0.02")
# For each system: the trials in a turn, and the changes to the usual sweep.
SYSTEMS = {
    "median": (512,),
    "median at 0.1 % loss": (1024, "channel.loss=0.001"),
    "best": (32, "decoder.concealment=best"),
    "freeze": (128, "decoder.concealment=freeze", "encoder.intra_period=30"),
    "bit errors": (96, *BIT_ERRORS),
    "polyphase": (64, "descriptions=polyphase"),
    "residual": (32, "descriptions=residual"),
    "threads": (64, "descriptions=threads"),
    "h264": (24, *H264),
    "h264, freeze": (48, *H264, "decoder.concealment=freeze"),
    "keyframe": (4, "feedback=keyframe", "encoder.effort=fastest"),
    "retransmit": (48, "feedback=retransmit"),
    "nack": (4, "feedback=nack", "encoder.effort=fastest"),
    "nack, normal effort": (2, "feedback=nack"),
    "ack": (4, "feedback=ack", "encoder.effort=fastest"),
    "keyframe, bit errors": (4, "feedback=keyframe", "encoder.effort=fastest", *BIT_ERRORS),
}

# For each line of input, it runs a turn of trials, and prints their seconds and their sum of PSNR.
SIDE = """
import json, sys, time
from jobs.sweep.text import parse_yaml
from jobs.trials.encoding import prepare
from jobs.trials.runner import TrialRunner
from simctl.sweeps import plan_for

system = None
for line in sys.stdin:
    sweep, changes, first, end = json.loads(line)
    if changes != system:
        plan = plan_for(parse_yaml(sweep, "the sweep"), changes)
        [point] = plan.points
        clip = plan.planner.clip(point.settings.source)
        runner, system = TrialRunner(point, prepare(point.recipe, clip), clip), changes
    start = time.perf_counter()
    rows = runner.rows(range(first, end))
    print(json.dumps([time.perf_counter() - start, float(rows["psnr_y"].sum())]), flush=True)
"""


def start_side(tree: Path) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.Popen([sys.executable, "-P", "-c", SIDE], env=environment, text=True, **pipes)


def take_turn(side: subprocess.Popen[str], changes: list[str], trials: range) -> list[float]:
    print(json.dumps([SWEEP, changes, trials.start, trials.stop]), file=side.stdin, flush=True)
    return json.loads(side.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", nargs="?", default="114bd32", help="by default, release 1")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--only", choices=SYSTEMS, action="append")
    options = parser.parse_args()
    archive = subprocess.check_output(["git", "archive", options.revision], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with start_side(Path(folder)) as theirs, start_side(ROOT) as ours:
            for name in options.only or SYSTEMS:
                count, *changes = SYSTEMS[name]
                ratios = []
                for turn in range(options.rounds + 1):
                    trials = range(turn * count, (turn + 1) * count)
                    before, quality_before = take_turn(theirs, changes, trials)
                    now, quality_now = take_turn(ours, changes, trials)
                    assert quality_now == quality_before, f"{name} gives other rows"
                    ratios.append(before / now)
                # The first turn compiles.
                ratios = ratios[1:]
                spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
                print(f"{name:24}{median(ratios):5.2f} times ({spread})", flush=True)
    print(f"{machine()}; median of {options.rounds} rounds")


if __name__ == "__main__":
    main()
