"""Runs on a real local Ray, through the command line."""

import ipaddress
import json
import random
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from pandas.testing import assert_frame_equal

from tests.jobs.test_plugins import COIN, GREY
from tests.support.streams import write_stream
from tests.support.sweeps import (
    SMALL,
    braked,
    descendants,
    finish,
    injected,
    is_alive,
    rows_so_far,
    run_here,
    simctl,
    start,
    trials_in,
    wait_until,
)
from tests.support.video import built_in

# Notes each address that any Python process uses. One beyond loopback is stopped before it is used.
AUDIT = """
import ipaddress, json, os, sys

def audit(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host is not None:
        with open({log!r}, "a") as log:
            log.write(json.dumps([os.getpid(), event, str(host)]) + "\\n")
        if host not in ("localhost", "127.0.0.1", "::1"):
            raise OSError("not loopback")

sys.addaudithook(audit)
"""

# Runs in Ray's workers alone.
SABOTAGE = """
import os, signal, sys

if any("default_worker" in word for word in sys.orig_argv):
    from jobs.trials.point import Point

    honest = Point.random

    def random(point, trial):
        if (point.scheme, point.settings.channel.loss, trial) == ("plain", 0.3, 2):
            os.kill(os.getpid(), signal.SIGKILL)
        if (point.scheme, point.settings.channel.loss) == ("refreshed", 0.05):
            raise ValueError("a bug")
        return honest(point, trial)

    Point.random = random
"""

EVERY_KIND = """
source: {path: carphone, frames: 8, skip: 3}
channel: {kind: bernoulli, loss: 0.2}
schemes:
  h263: {}
  plug-ins:
    channel: {kind: plugin, path: mine.py, loss: 0.1}
    decoder.concealment: {kind: plugin, path: mine.py, level: 9}
  h264: {encoder: {codec: h264, qp: 30, sync: slices}, decoder.concealment: library}
  hevc: {encoder: {codec: hevc, qp: 30, sync: slices}, decoder.concealment: library}
  vp9: {encoder: {codec: vp9, qp: 30}}
  h264-best: {encoder: {codec: h264, qp: 30, sync: slices}, decoder.concealment: best}
  hevc-best: {encoder: {codec: hevc, qp: 30, sync: slices}, decoder.concealment: best}
  own: {source: {path: own.mp4, skip: 1, reference: own.mp4}, encoder.codec: copy}
  av1: {encoder: {codec: av1, qp: 30, intra_period: 3}}
  call:
    encoder: {codec: h264, qp: 30, sync: slices}
    network: {delay: 30ms, jitter: 9ms, capacity: 1M, return_loss: 0.1}
    feedback: keyframe
  adaptive:
    encoder: {codec: vp8}
    network: {delay: 30ms, capacity: 300k, aqm: codel, competing: [tcp, video]}
    feedback: webrtc
    congestion: gcc
trials: {min: 10, max: 120, precision: 0.6}
"""

IN_OWN_RAY = """
import simctl
from jobs.cluster.connection import local_ray

with local_ray(2):
    import ray

    node = ray.get_runtime_context().get_node_id()
    simctl.run("small.yaml", "out", report=False)
    assert node == ray.get(ray.remote(lambda: ray.get_runtime_context().get_node_id()).remote())
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    return tmp_path


@pytest.mark.slow
def test_rows_are_the_same_for_any_workers_beside_modules_with_our_names(folder):
    (folder / "jobs").mkdir()
    for name in ("channel.py", "codec.py", "jobs/__init__.py"):
        (folder / name).write_text("raise SystemExit('the user has a module of this name')")
    (folder / "mine.py").write_text(COIN + GREY)
    (folder / "all.yaml").write_text(EVERY_KIND)
    write_stream(folder / "own.mp4", built_in(frames=8), "libx264")
    for workers in (2, 1, 0):
        result = simctl(
            "run", "all.yaml", "--workers", workers, "-o", workers, "--no-report", cwd=folder
        )
        assert ("7 made" if workers == 2 else "0 made, 7 from the cache") in result.stderr
    for workers in ("1", "2"):
        assert_frame_equal(trials_in(folder / workers), trials_in(folder / "0"), check_exact=True)
        summaries = [(folder / name / "summary.parquet").read_bytes() for name in (workers, "0")]
        assert summaries[0] == summaries[1]


@pytest.mark.slow
def test_a_caller_keeps_the_ray_that_it_started(folder):
    subprocess.run([sys.executable, "-c", IN_OWN_RAY], cwd=folder, check=True, timeout=240)
    run_here(SMALL, folder / "calm")
    assert_frame_equal(trials_in(folder / "out"), trials_in(folder / "calm"), check_exact=True)


def is_loopback(host):
    address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def test_a_local_run_stays_on_loopback_and_out_of_the_home_folder(folder):
    """Python's sockets are all audited; those of Ray's C++ processes are sampled."""
    log, home = folder / "audit.log", folder / "home"
    home.mkdir()
    env = injected(folder, AUDIT.format(log=str(log))) | {"HOME": str(home)}
    # The report's plotting library keeps its list of fonts.
    env["MPLCONFIGDIR"] = str(folder / "fonts")
    process = start(
        "run", "small.yaml", "--workers", 2, "--set", "trials=4000", cwd=folder, env=env
    )
    listening, connected = set(), set()
    while process.poll() is None:
        with suppress(psutil.Error):
            for member in [psutil.Process(process.pid), *descendants(process)]:
                for connection in member.net_connections("inet"):
                    kind = connected if connection.raddr else listening
                    kind.add(connection.raddr or connection.laddr)
        time.sleep(0.05)
    finish(process)
    audited = [json.loads(line) for line in log.read_text().splitlines()]
    assert len(listening) >= 4 and connected and audited
    assert [end for end in listening | connected if not is_loopback(end.ip)] == []
    assert [entry for entry in audited if not is_loopback(entry[2])] == []
    assert list(home.iterdir()) == []


@pytest.mark.slow
def test_a_crashing_trial_and_a_failing_point_are_named_and_the_rest_is_done(folder):
    env = injected(folder, SABOTAGE)
    errors = simctl(
        "run",
        "small.yaml",
        "-o",
        "out",
        "--workers",
        2,
        "--no-report",
        cwd=folder,
        env=env,
        status=1,
    ).stderr
    assert "(scheme refreshed) failed: ValueError: a bug" in errors
    assert len(trials_in(folder / "out")) == 119
    command = errors.partition("To repeat it: simctl ")[2].splitlines()[0]
    assert "--trial 2" in command
    assert "no row for this trial" in simctl(*command.split(), cwd=folder).stderr


def heed_interrupts():
    """A shell starts its background jobs with SIGINT ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.slow
def test_a_run_killed_again_and_again_equals_an_undisturbed_one(folder):
    command = (
        "run",
        "small.yaml",
        "-o",
        "out",
        "--workers",
        2,
        "--set",
        "trials=3000",
        "--no-report",
    )
    luck, out, env = random.Random(1), folder / "out", braked(folder)
    (folder / "brake").touch()
    # The first blow falls while Ray starts; the others once more rows have been written.
    for number, blow in enumerate([signal.SIGKILL] * 3 + [signal.SIGINT, signal.SIGTERM]):
        before = rows_so_far(out)
        process = start(*command, cwd=folder, env=env, preexec_fn=heed_interrupts)
        if number:
            wait_until(lambda rows=before: rows_so_far(out) > rows)
        else:
            wait_until(lambda driver=process: len(descendants(driver)) >= 4)
        time.sleep(luck.uniform(0, 2))
        family, flushed = descendants(process), rows_so_far(out)
        process.send_signal(blow)
        errors = finish(process, -blow if blow == signal.SIGKILL else 130).stderr
        assert blow == signal.SIGKILL or "the same command continues" in errors
        # Left to themselves, two of them would stay for a minute.
        wait_until(lambda members=family: not any(map(is_alive, members)), seconds=30)
        assert rows_so_far(out) >= flushed
    assert "were there already" in simctl(*command, cwd=folder).stderr
    run_here(SMALL, folder / "calm", "trials=3000")
    assert_frame_equal(trials_in(out), trials_in(folder / "calm"), check_exact=True)


@pytest.mark.slow
def test_a_full_disk_keeps_what_was_written(folder):
    def no_file_over_30_kb():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    run_here(SMALL, folder / "calm", "trials=2000")
    run_here(SMALL, folder / "out")
    command = (
        "run",
        "small.yaml",
        "-o",
        "out",
        "--workers",
        0,
        "--set",
        "trials=2000",
        "--no-report",
    )
    errors = simctl(*command, cwd=folder, preexec_fn=no_file_over_30_kb, status=1).stderr
    assert "cannot write out/trials/part-00000.parquet: File too large" in errors
    assert len(trials_in(folder / "out")) == 160
    assert len(list((folder / "out" / "trials").iterdir())) == 1
    simctl(*command, cwd=folder)
    assert_frame_equal(trials_in(folder / "out"), trials_in(folder / "calm"), check_exact=True)
