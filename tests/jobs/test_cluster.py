"""A real cluster of several nodes on loopback, driven through the Jobs API."""

import os
import re
import signal
from itertools import islice

import pytest
from pandas.testing import assert_frame_equal

from jobs.base.errors import ClusterError
from jobs.cluster import request
from jobs.cluster.request import Request
from tests.jobs.test_adaptive_calls import SMALL as ADAPTIVE
from tests.jobs.test_plugins import COIN, NOTHING, OWN_CHANNEL, OWN_CONCEALMENT
from tests.support.cluster import free_port, running_cluster
from tests.support.manual import PAGES, saved_blocks
from tests.support.sweeps import (
    SMALL,
    braked,
    finish,
    injected,
    plan_of,
    rows_so_far,
    run_here,
    simctl,
    start,
    trials_in,
    wait_until,
)
from tests.support.video import built_in

pytestmark = pytest.mark.slow

OWN_FILES = """
source: {path: clips/mine_qcif_10.yuv}
channel: {kind: trace, path: losses.txt}
sweep: {encoder.qp: [6, 12, 18]}
trials: 6000
"""
# These nodes share a disk, and real ones do not: each gets its own folder for large clips.
OWN_DISKS = """
if any("default_worker" in word for word in sys.orig_argv):
    import pathlib, ray
    from codec.video import picture_file
    from jobs.cluster import parcel

    parcel._CHUNK_BYTES = 80_000
    picture_file.PictureFile.is_on_this_machine = False
    picture_file._folder = lambda: pathlib.Path({root!r}, ray.get_runtime_context().get_node_id())
"""
LARGE_CLIPS = """
from codec.video import picture_file

picture_file.MAX_BYTES_IN_MEMORY = 100_000
"""


@pytest.fixture(scope="module")
def brake(tmp_path_factory):
    return tmp_path_factory.mktemp("nodes") / "brake"


@pytest.fixture(scope="module")
def cluster(brake):
    with running_cluster(braked(brake.parent, OWN_DISKS.format(root=str(brake.parent)))) as control:
        control.add_node()
        control.add_node()
        yield control


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "clips").mkdir()
    (tmp_path / "clips" / "mine_qcif_10.yuv").write_bytes(built_in(skip=3).pictures.tobytes())
    (tmp_path / "losses.txt").write_text("0001000000110000000000001000000" * 9 + "1")
    (tmp_path / ".gitignore").write_text("*")
    (tmp_path / "own.yaml").write_text(OWN_FILES)
    (tmp_path / "small.yaml").write_text(SMALL)
    return tmp_path


@pytest.fixture
def command(cluster, folder):
    """Starts simctl as a client of the cluster. RAY_ADDRESS must not outrank --address."""

    def begin(*arguments, **env):
        env = cluster.env | {"RAY_ADDRESS": f"http://127.0.0.1:{free_port()}"} | env
        return start(*arguments, "--address", cluster.addresses()[1], cwd=folder, env=env)

    return begin


def test_a_job_outlives_an_actor_and_a_node_and_uses_a_new_node(cluster, brake, command, folder):
    brake.touch()
    out = folder / "out"
    process = command("submit", "own.yaml", "-o", out)
    wait_until(lambda: len(cluster.actors()) == 2 and rows_so_far(out))
    # From here on, the cluster can only have the inputs from the upload.
    (folder / "clips").rename(folder / "hidden")

    victim, node = cluster.actors()[0]
    os.kill(victim, signal.SIGKILL)
    wait_until(lambda: len({pid for pid, _ in cluster.actors()} - {victim}) == 2)
    rows = rows_so_far(out)
    wait_until(lambda: rows_so_far(out) > rows)
    cluster.kill_node(node)
    newcomer = cluster.add_node()
    wait_until(lambda: newcomer in {node for _, node in cluster.actors()})
    brake.unlink()
    result = finish(process)

    (folder / "hidden").rename(folder / "clips")
    run_here(OWN_FILES, folder / "local", folder=folder)
    assert_frame_equal(trials_in(out), trials_in(folder / "local"), check_exact=True)
    assert "18,000/18,000 trials" in result.stderr
    assert "Note: A worker died" in result.stderr
    assert not re.search(r"\x1b|entrypoint|state-dump|INFO", result.stderr)
    assert result.stdout.startswith(simctl("summary", folder / "local").stdout)
    assert f"{out}/ out" in result.stdout.partition("rsync")[2]
    point = trials_in(out).point[0]
    simctl("replay", out, "--point", point, "--trial", 5, "-o", folder / "seen.y4m")


def test_a_detached_job_asks_for_machines_until_it_is_stopped(cluster, command, folder):
    arguments = ("submit", "small.yaml", "-o", folder / "out", "--set", "trials=1e8", "--detach")
    job = finish(command(*arguments, "--workers", 40)).stdout.strip()
    wait_until(lambda: cluster.cpus_asked_of_autoscaler() == 38 and rows_so_far(folder / "out"))
    assert cluster.actor_uploads() == [], "workers have no use for the job's folder"
    assert "RUNNING" in finish(command("status", job)).stdout
    assert "Another run" in finish(command(*arguments[:-1]), status=2).stderr
    assert finish(command("stop", job)).stdout == f"{job} STOPPED\n"
    wait_until(lambda: not cluster.actors() and not cluster.cpus_asked_of_autoscaler())
    assert [job, "STOPPED"] in [
        line.split()[:2] for line in finish(command("status")).stdout.splitlines()
    ]
    assert "Interrupted" in finish(command("logs", job)).stdout
    assert "Running entrypoint" in finish(command("logs", job, "--raw")).stdout
    assert not trials_in(folder / "out").duplicated(["point", "trial"]).any()


def test_a_plug_in_travels_with_a_job_which_ends_with_its_report(command, folder):
    metric = "\ndef measure(source, shown):\n    return shown.rgb.mean()\n"
    (folder / "mine.py").write_text(NOTHING + COIN + metric)
    own = (
        OWN_CHANNEL,
        OWN_CONCEALMENT,
        "metrics={path: mine.py}",
        "schemes={}",
        "channel.loss=0.1",
    )
    run_here(SMALL, folder / "local", *own, folder=folder)
    arguments = [word for change in own for word in ("--set", change)]
    job = finish(command("submit", "small.yaml", "-o", folder / "out", *arguments, "--detach"))
    (folder / "mine.py").unlink()
    finish(command("logs", job.stdout.strip(), "--follow"))
    assert_frame_equal(trials_in(folder / "out"), trials_in(folder / "local"), check_exact=True)
    assert (folder / "out" / "figures" / "pictures.png").exists()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "plugins" in page and "gym" not in page]
)
def test_each_worked_example_of_a_plug_in_gives_the_same_rows_as_a_job(command, folder, page):
    files = saved_blocks(PAGES[page].read_text("utf-8"), folder)
    assert all(len(file.read_text().splitlines()) < 40 for file in files)
    [sweep] = [file for file in files if file.suffix == ".yaml"]
    changes = "trials=3", "predictions=0", "source.duration=null", "source.frames=20"
    run_here(sweep.read_text(), folder / "local", *changes, folder=folder)
    arguments = [word for change in changes for word in ("--set", change)]
    finish(command("submit", sweep.name, "-o", folder / "out", *arguments))
    assert_frame_equal(trials_in(folder / "out"), trials_in(folder / "local"), check_exact=True)


def test_adaptive_calls_give_the_same_rows_as_a_job(command, folder):
    (folder / "calls.yaml").write_text(ADAPTIVE)
    run_here(ADAPTIVE, folder / "local")
    finish(command("submit", "calls.yaml", "-o", folder / "out"))
    assert_frame_equal(trials_in(folder / "out"), trials_in(folder / "local"), check_exact=True)


def test_run_joins_a_running_cluster(cluster, folder):
    (folder / "channel.py").write_text("raise SystemExit('the user has a module of this name')")
    address = cluster.addresses()[0]
    simctl(
        "run",
        "small.yaml",
        "-o",
        "out",
        "--address",
        address,
        "--no-report",
        cwd=folder,
        env=cluster.env,
    )
    run_here(SMALL, folder / "local")
    assert_frame_equal(trials_in(folder / "out"), trials_in(folder / "local"), check_exact=True)


def test_other_code_on_the_cluster_or_its_nodes_is_refused(cluster, command, folder):
    edited = injected(folder, "import jobs.base.versions as v; v.code_version = lambda: 'edited'")
    errors = finish(command("submit", "small.yaml", "-o", folder / "out", **edited), 2).stderr
    assert "other simctl code" in errors and "(edited)" in errors
    assert not (folder / "out").exists()
    joining = ("run", "small.yaml", "--address", cluster.addresses()[0])
    errors = simctl(*joining, cwd=folder, env=cluster.env | edited, status=2).stderr
    assert "on every node" in errors


def test_a_large_clip_is_copied_once_to_each_node(cluster, brake, folder):
    joining = ("run", "small.yaml", "-o", "out", "--address", cluster.addresses()[0], "--no-report")
    longer = "source.duration=2s"
    simctl(*joining, "--set", longer, cwd=folder, env=cluster.env | injected(folder, LARGE_CLIPS))
    run_here(SMALL, folder / "local", longer)
    assert_frame_equal(trials_in(folder / "out"), trials_in(folder / "local"), check_exact=True)
    copies = list(brake.parent.glob("*/*.yuv"))
    assert len({copy.parent for copy in copies}) == len(copies) > 0
    assert {copy.read_bytes() for copy in copies} == {built_in(frames=8, skip=3).pictures.tobytes()}


def test_the_token_is_needed(command, folder):
    for env in ({"RAY_AUTH_TOKEN": "0" * 64}, {"HOME": str(folder)}):
        assert "do not share a token" in finish(command("status", **env), status=2).stderr


def test_an_unknown_job_and_a_silent_address(cluster, command):
    assert "no job nothing" in finish(command("logs", "nothing"), status=2).stderr
    silent = f"127.0.0.1:{free_port()}"
    result = simctl("status", "--address", f"http://{silent}", env=cluster.env, status=2)
    assert "does not answer" in result.stderr
    result = simctl(
        "run", "quickstart", "--address", silent, "-o", cluster.env["HOME"] + "/o", status=2
    )
    assert "No Ray cluster answers" in result.stderr


def test_an_input_too_large_is_told_where_to_go_and_there_is_not_uploaded(folder, monkeypatch):
    monkeypatch.setattr(request, "MAX_UPLOAD_BYTES", 1 << 20)
    uri = (folder / "clips" / "mine_qcif_10.yuv").as_uri()
    with pytest.raises(ClusterError, match=f"s3://BUCKET/mine_qcif_10.yuv.*{uri}"):
        Request(plan_of(OWN_FILES, folder=folder), "out", None).check_upload()

    sent, upload = (
        Request(plan_of(OWN_FILES, f"source.path={uri}", folder=folder), "out", None),
        folder / "up",
    )
    sent.check_upload()
    sent.write(upload)
    assert {file.name for file in upload.rglob("*.*")} == {"request.json", "losses.txt"}
    assert Request.read(upload).plan.points[0].id == sent.plan.points[0].id
    (folder / "clips" / "mine_qcif_10.yuv").write_bytes(bytes(38016))
    with pytest.raises(ClusterError, match="reads the inputs differently"):
        Request.read(upload)


def test_a_job_with_no_cpu_keeps_saying_why(cluster, folder):
    """The first job holds both CPUs."""
    hasty = injected(folder, "import jobs.cluster.actors as a; a._PATIENCE_SECONDS = 1.0")
    joining = ("run", "small.yaml", "--address", cluster.addresses()[0], "--set", "trials=1e8")
    holder = start(*joining, "-o", "first", "--workers=2", cwd=folder, env=cluster.env)
    try:
        wait_until(lambda: len(cluster.actors()) == 2 and rows_so_far(folder / "first"))
        waiter = start(*joining, "-o", "second", cwd=folder, env=cluster.env | hasty)
        try:
            reminders = list(islice((line for line in waiter.stderr if "Waiting" in line), 3))
        finally:
            waiter.terminate()
            finish(waiter, 130)
    finally:
        holder.terminate()
        finish(holder, 130)
    assert len(reminders) == 3 and all("other jobs may hold them" in line for line in reminders)
