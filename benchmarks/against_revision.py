"""Trials a second in this checkout, as a multiple of those of an earlier revision.

Each side is a process with a cache of its own, and the two take turns, so that they meet the same
machine. Their rows are not compared, because two revisions may draw other losses.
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

from machine import machine
from parts import spread

ROOT = Path(__file__).resolve().parents[1]
# Defaults differ between revisions, so every system names its quantiser and its receiver.
SWEEP = """
source: {path: carphone}
encoder: {codec: h263, qp: 10}
transport: {packets: segment}
channel: {kind: bernoulli, loss: 0.1}
decoder: {concealment: median}
"""
BIT_ERRORS = ("channel={kind: bsc, ber: 1e-4}", "transport.framing=none", "decoder.damaged=decode")
H264 = ("encoder={codec: h264, qp: 30, intra_period: 30}", "channel.loss=0.02")
FREEZE = "decoder.concealment=freeze"
NETWORK = ("network={delay: 40ms}", "playout={kind: deadline, latency: 200ms}")
CALL = (*NETWORK, "feedback=retransmit")
WEBRTC = (
    "source.duration=1min",
    "encoder.qp=20",
    "network={delay: 40ms, jitter: 5ms, capacity: 2M}",
    "feedback=webrtc",
)
HEAVY = (
    "source.duration=30s",
    "encoder={codec: h264, qp: null}",
    "transport={bitrate: 2M, framing: rtp-payload, fec: {kind: xor, n: 12, k: 10}}",
    "network={delay: 40ms, jitter: 5ms, capacity: 4M}",
    "feedback=retransmit",
)
KEYFRAME = "feedback=keyframe"
# For each system: the trials in a turn, and the changes to the sweep.
SYSTEMS = {
    "median": (512,),
    "median at 0.1 % loss": (1024, "channel.loss=0.001"),
    "best": (32, "decoder.concealment=best"),
    "freeze": (128, FREEZE, "encoder.intra_period=30"),
    "bit errors": (96, *BIT_ERRORS),
    "polyphase": (64, "descriptions=polyphase"),
    "residual": (32, "descriptions=residual"),
    "threads": (64, "descriptions=threads"),
    "h264, library": (24, *H264, "decoder.concealment=library"),
    "h264, median": (24, *H264, "decoder.concealment=median"),
    # With ten pictures, every score is soon a look-up, and what each trial costs in itself is left.
    "h264, freeze, short": (20_000, *H264, FREEZE, "source.frames=10"),
    "h264, call": (400, *H264, FREEZE, *CALL),
    "h264, webrtc, 1 min": (100, *H264, FREEZE, *WEBRTC),
    "h264, 2 Mbit/s, xor": (40, *H264[1:], FREEZE, *HEAVY),
    "h264, key requests": (400, *H264, FREEZE, "source.frames=40", "network.delay=40ms", KEYFRAME),
    "h263, call, median": (128, *CALL),
    "nack, call": (4, *NETWORK, "feedback=nack", "encoder.effort=fastest"),
    "keyframe": (4, KEYFRAME, "encoder.effort=fastest"),
    "retransmit": (48, "feedback=retransmit"),
    "retransmit, bit errors": (16, "feedback=retransmit", *BIT_ERRORS),
    "nack": (4, "feedback=nack", "encoder.effort=fastest"),
    "nack, at a rate": (4, "feedback=nack", "encoder={effort: fastest, qp: null, bitrate: 150k}"),
    "nack, normal effort": (2, "feedback=nack", "encoder.effort=normal"),
    "ack": (4, "feedback=ack", "encoder.effort=fastest"),
    "keyframe, bit errors": (4, KEYFRAME, "encoder.effort=fastest", *BIT_ERRORS),
}

# For each line of input, it runs a turn of trials, and prints their seconds.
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
    runner.rows(range(first, end))
    print(time.perf_counter() - start, flush=True)
"""


def start_side(tree: Path, cache: Path) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = os.environ | {"PYTHONPATH": str(tree), "SIMCTL_CACHE_DIR": str(cache)}
    return subprocess.Popen([sys.executable, "-P", "-c", SIDE], env=environment, text=True, **pipes)


def take_turn(side: subprocess.Popen[str], system: str, turn: int) -> float:
    """Returns the seconds that a side takes for a turn's trials."""
    count, *changes = SYSTEMS[system]
    request = [SWEEP, changes, turn * count, (turn + 1) * count]
    print(json.dumps(request), file=side.stdin, flush=True)
    if not (answer := side.stdout.readline()):
        raise SystemExit(f"One of the revisions cannot run the system {system!r}.")
    return float(answer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", help="a commit, a branch or a tag")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--only", choices=SYSTEMS, action="append")
    options = parser.parse_args()
    archive = subprocess.run(["git", "archive", options.revision], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(archive.returncode)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "tree", filter="data")
        with (
            start_side(folder / "tree", folder / "their-cache") as theirs,
            start_side(ROOT, folder / "our-cache") as ours,
        ):
            for system in options.only or SYSTEMS:
                ratios = [
                    take_turn(theirs, system, turn) / take_turn(ours, system, turn)
                    for turn in range(1 + options.rounds)
                ]
                # The first turn compiles.
                print(f"{system:24}{spread(ratios[1:], 'times as fast', '.2f')}", flush=True)
    print(f"{machine()}; median of {options.rounds} rounds")


if __name__ == "__main__":
    main()
