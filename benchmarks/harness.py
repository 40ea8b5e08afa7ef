"""What the benchmarks share: running simctl and FFmpeg against the clock, and loading clips."""

import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from parts import CACHE
from scipy.interpolate import PchipInterpolator

from codec.metrics.quality import psnr
from codec.video.clip import Clip
from codec.video.source import SourceSettings, load_clip
from jobs.base.location import Location
from jobs.planning.inputs import Inputs
from jobs.planning.plan import Plan
from jobs.run import run_plan
from jobs.sweep.text import parse_yaml
from simctl.sweeps import plan_for

PICTURES = 120
# H.263 at QCIF, with a packet for each GOB.
SWEEP = f"""
source: {{path: carphone, frames: {PICTURES}}}
encoder: {{codec: h263, qp: 10}}
transport: {{packets: segment}}
channel: {{kind: bernoulli, loss: 0.1}}
decoder: {{concealment: median}}
"""


def seconds_of(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def output_of(command: list[str], data: bytes = b"") -> bytes:
    """Runs a command with `data` as its input. If it fails, the error holds all that it said."""
    done = subprocess.run(command, input=data, capture_output=True)
    if done.returncode:
        said = (done.stdout[-2000:] + done.stderr).decode(errors="replace")
        raise RuntimeError(f"{shlex.join(command)} ended with status {done.returncode}:\n{said}")
    return done.stdout


def simctl(*arguments: object) -> str:
    """Runs the `simctl` command, and returns what it prints."""
    return output_of([sys.executable, "-m", "simctl", *map(str, arguments)]).decode()


def ffmpeg(arguments: str, data: bytes = b"") -> bytes:
    """Runs the `ffmpeg` command on `data`, and returns what it writes."""
    return output_of(["ffmpeg", "-v", "fatal", *shlex.split(arguments)], data)


def ffmpeg_seconds(arguments: str, data: bytes, copies: int) -> float:
    """Returns FFmpeg's time for each of many copies of `data`, with its start-up taken off."""
    one, many = (seconds_of(ffmpeg, arguments, data * count) for count in (1, 1 + copies))
    return (many - one) / copies


def command_seconds(trials: int, workers: int, *changes: str) -> float:
    """Times a whole `simctl run` of `SWEEP` into a new folder, without the report."""
    with tempfile.TemporaryDirectory() as folder:
        sweep = Path(folder, "sweep.yaml")
        sweep.write_text(SWEEP)
        options = ["-o", Path(folder, "out"), "--workers", workers, "--no-report"]
        for change in (f"trials={trials}", *changes):
            options += ["--set", change]
        return seconds_of(simctl, "run", sweep, *options)


def plan_of(sweep: str, *changes: str) -> Plan:
    return plan_for(parse_yaml(sweep, "the sweep"), changes)


def run_seconds(plan: Plan) -> float:
    """Times a run in this process, into a new folder and with no scores cached."""
    forget("scores")
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = run_plan(plan, Location.of(Path(folder, "out")), workers=0)
        seconds = time.perf_counter() - start
    if result.failures:
        raise RuntimeError(result.failures[0].cause)
    return seconds


def forget(subfolder: str = "") -> None:
    """Empties a subfolder of the benchmarks' own cache, or with no argument all of that cache."""
    if (folder := CACHE / subfolder).exists():
        shutil.rmtree(folder)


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


def luma_psnr(decoded: bytes, clip: Clip) -> float:
    """Returns the mean over the pictures of raw 4:2:0 video, against the clip."""
    pictures = np.frombuffer(decoded, np.uint8).reshape(clip.pictures.shape)
    errors = pictures[:, : clip.size.area].astype(np.int32) - clip.pictures[:, : clip.size.area]
    return float(psnr((errors**2).mean(axis=1)).mean())
