"""Small sweeps, run in this process or through the command line."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from codec.metrics.quality import psnr
from codec.model.decoding import ReceivedStream
from jobs.base.location import Location
from jobs.planning.plan import make_plan
from jobs.run import run_plan
from jobs.sweep.document import assign, document_from
from jobs.sweep.expansion import expand
from jobs.sweep.text import parse_yaml
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline

SMALL = """
source: {path: carphone, frames: 8, skip: 3}
channel: bernoulli
schemes:
  plain: {}
  refreshed: {encoder.intra_refresh: {kind: random, rate: 0.2}}
sweep:
  channel.loss: [0.05, 0.3]
trials: 40
"""

_PATIENCE_SECONDS = 240


def sweep_of(text, *assignments, folder="."):
    document = document_from(parse_yaml(text, "test"), "test", Path(folder).absolute())
    assign(document, assignments)
    return expand(document)


def plan_of(text, *assignments, folder="."):
    return make_plan(sweep_of(text, *assignments, folder=folder))


def run_here(text, output, *assignments, folder="."):
    return run_plan(plan_of(text, *assignments, folder=folder), Location.of(output), workers=0)


def trials_in(folder):
    """As a user reads them: pandas alone."""
    rows = pd.read_parquet(Path(folder) / "trials")
    return rows.sort_values(["point", "trial"], ignore_index=True)


def shown_and_scored(arrived, point, encoding, clip):
    """What plain decoding shows if just these segments arrive, and what a trial's row would say."""
    pipeline = Pipeline(point, encoding, clip)
    payload = pipeline.payload
    admitted = pipeline.open_loop.admitted(ReceivedStream(np.array([arrived])))
    shown = list(pipeline.scorer.display(payload, admitted))
    scores = pipeline.scorer.score(payload, admitted)
    pixels = np.array([each.pixels for each in shown])
    squares = (pixels.astype(int) - clip.pictures) ** 2
    assert (scores.errors[0].sum(axis=1) == squares.sum(axis=1)).all()
    return pixels, [each.concealed for each in shown], scores


def psnr_after_losses(lost, point, clip):
    """A trial's PSNR for each row of flags, which mark the packets that are lost."""
    [stream] = prepare(point.recipe, clip).streams
    arrived = point.transmission(stream.bitstream).after_losses(lost).arrived
    errors = stream.score(ReceivedStream(arrived), clip, point.settings.decoder).errors[:, :, 0]
    return psnr(errors / clip.size.area).mean(axis=1)


def rows_so_far(folder):
    return len(trials_in(folder)) if any(Path(folder).glob("trials/*.parquet")) else 0


def start(*arguments, cwd=None, env=None, **options):
    command = [sys.executable, "-m", "simctl", *map(str, arguments)]
    environment = os.environ | (env or {})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, cwd=cwd, env=environment, **pipes, **options)


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=_PATIENCE_SECONDS)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in err
    return subprocess.CompletedProcess(process.args, status, out, err)


def simctl(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def wait_until(condition, seconds=_PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def injected(folder, code):
    """Variables under which every new Python process first runs `code`."""
    (folder / "injected").mkdir()
    (folder / "injected" / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(folder / "injected")}


BRAKE = """
import os, sys, time

if any("default_worker" in word or word == "--workers=0" for word in sys.orig_argv):
    from jobs.trials.point import Point

    unbraked = Point.random

    def random(*arguments):
        if os.path.exists({flag!r}):
            time.sleep(0.02)
        return unbraked(*arguments)

    Point.random = random
"""


def braked(folder, more_code=""):
    """Variables under which a worker does 50 trials a second while `folder / "brake"` exists.

    No machine is then so fast that a run ends before a test has interrupted it.
    """
    return injected(folder, BRAKE.format(flag=str(folder / "brake")) + more_code)


def descendants(process):
    try:
        return psutil.Process(process.pid).children(recursive=True)
    except psutil.NoSuchProcess:
        return []


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
