"""What the benchmarks share. Each prints ratios measured in one run: only those carry over."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from scipy.interpolate import PchipInterpolator

from codec.video.clip import Clip
from codec.video.source import SourceSettings, load_clip
from jobs.analysis.comparison.bjontegaard import Curve, rate_change
from jobs.planning.inputs import Inputs
from jobs.statistics.moments import Mean
from jobs.sweep.text import parse_yaml
from jobs.trials.encoding import Encoding, prepare
from jobs.trials.point import Point
from simctl.sweeps import plan_for

# Carphone, QCIF, 120 pictures, QP 10, a packet for each GOB.
SWEEP = """
source: {path: carphone}
encoder: {qp: 10}
transport: {packets: segment}
channel: {kind: bernoulli, loss: 0.1}
decoder: {concealment: median}
"""
PICTURES = 120

_START = psutil.cpu_times()
# An installation keeps Python's bytecode. Without it, every process would compile simctl anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@dataclass(frozen=True)
class Measured:
    seconds: float
    # Of the command's own process, which is the driver.
    peak_bytes: int
    # Of the largest of those that it started, if they were watched.
    worker_bytes: int = 0


def simctl(*arguments: object, cwd: Path, workers_too: bool = False) -> Measured:
    """Times a whole command, from the interpreter's start to its exit."""
    command = [sys.executable, "-m", "simctl", *map(str, arguments)]
    start, peak, others = time.perf_counter(), 0, 0
    with (cwd / "log.txt").open("w") as log:
        process = psutil.Popen(command, cwd=cwd, stdout=log, stderr=log)
        while process.poll() is None:
            peak = max(peak, _peak_bytes(process))
            with suppress(psutil.Error):
                started = process.children(recursive=True) if workers_too else ()
                others = max([others, *map(_peak_bytes, started)])
            time.sleep(0.05)
    if process.returncode:
        raise SystemExit((cwd / "log.txt").read_text())
    return Measured(time.perf_counter() - start, peak, others)


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps the true peak; elsewhere, samples must do."""
    try:
        status = Path(f"/proc/{process.pid}/status")
        if not status.exists():
            return process.memory_info().rss
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    except (OSError, IndexError, psutil.Error):
        return 0


def run_sweep(
    folder: Path,
    trials: int,
    workers: int,
    *changes: str,
    report: bool = True,
    workers_too: bool = False,
) -> Measured:
    """Into a new result folder."""
    (folder / "sweep.yaml").write_text(SWEEP)
    settings = [word for change in (f"trials={trials}", *changes) for word in ("--set", change)]
    output = f"out-{time.monotonic_ns()}"
    options = ["-o", output, "--workers", workers, "--report" if report else "--no-report"]
    return simctl("run", "sweep.yaml", *options, *settings, cwd=folder, workers_too=workers_too)


def point_of(*changes: str) -> tuple[Point, Encoding, Clip]:
    """All that trials in this process need."""
    plan = plan_for(parse_yaml(SWEEP, "the sweep"), changes)
    [point] = plan.points
    clip = plan.planner.clip(point.source)
    return point, prepare(point.recipe, clip), clip


def ffmpeg(arguments: str, data: bytes = b"") -> tuple[bytes, float]:
    """What the command writes, given `data`, and the seconds that it takes."""
    if not shutil.which("ffmpeg"):
        raise SystemExit("This benchmark's peer is the ffmpeg command: install it first.")
    command, start = ["ffmpeg", "-v", "fatal", *shlex.split(arguments)], time.perf_counter()
    done = subprocess.run(command, input=data, capture_output=True, check=True)
    return done.stdout, time.perf_counter() - start


def with_interval(values: np.ndarray) -> str:
    """The mean, and half the width of its 95 % interval."""
    mean = Mean.of(values)
    return f"{mean.value:+.2f} ±{mean.half_width:.2f}"


def with_range(rounds: Iterable[float], digits: int = 1) -> str:
    """The median of several rounds, with the least and the greatest."""
    low, middle, high = np.percentile([*rounds], [0, 50, 100])
    return f"{middle:,.{digits}f} ({low:,.{digits}f} to {high:,.{digits}f})"


def clip_named(name: str, **selection: object) -> Clip:
    """A file or a built-in clip."""
    return load_clip(Inputs(str(Path.cwd())).locate(name), SourceSettings(**selection))


@dataclass(frozen=True)
class Clips:
    """A folder of the standard clips. Calling it loads one, scaled to QCIF."""

    folder: Path

    def path(self, name: str) -> str:
        if name == "carphone":
            return name
        if not (files := sorted(self.folder.glob(f"{name}_cif*"))):
            raise SystemExit(f"{self.folder} has no {name}_cif clip.")
        return str(files[0].absolute())

    def __call__(self, name: str, **selection: object) -> Clip:
        return clip_named(self.path(name), resize="qcif", **selection)


def log_rate(points: np.ndarray) -> PchipInterpolator:
    """As a function of PSNR, from rows of a rate and a PSNR."""
    rates, quality = points[points[:, 1].argsort()].T
    return PchipInterpolator(quality, np.log(rates))


def rate_difference(points: np.ndarray, anchor: np.ndarray) -> float:
    """The share by which a curve's rate exceeds the anchor's, over the PSNR that both reach."""
    return rate_change(Curve(*points.T), Curve(*anchor.T))


def machine() -> str:
    """Names the processor, and how much of it a virtual machine's neighbours took meanwhile."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    now = psutil.cpu_times()
    stolen = getattr(now, "steal", 0) - getattr(_START, "steal", 0)
    share = 100 * stolen / (sum(now) - sum(_START))
    name = named[1] if named else platform.processor()
    return f"{name}, {os.cpu_count()} cores, {share:.0f} % stolen"
