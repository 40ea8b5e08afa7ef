"""Results and inputs on an S3 server on loopback."""

import json
import random
import time
import uuid
from urllib.parse import urlsplit

import boto3
import pytest
from pandas.testing import assert_frame_equal

import simctl as api
from jobs.base import outages
from jobs.base.errors import StoreError, SweepError, WriteError
from jobs.base.location import Location
from jobs.store import lock, writer
from jobs.store.folder import opened_for
from jobs.store.parts import Parts, read_part, write_parquet
from tests.support.cluster import free_port
from tests.support.storage import running_store
from tests.support.sweeps import (
    SMALL,
    braked,
    finish,
    plan_of,
    run_here,
    simctl,
    start,
    trials_in,
    wait_until,
)
from tests.support.video import built_in, write_images

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server():
    with running_store() as store:
        yield store


@pytest.fixture
def store(server):
    yield server
    server.mend()


@pytest.fixture
def uri(store, monkeypatch):
    """Makes a bucket, and gives the URI of a name in it."""
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "test")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "test")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    query = f"?scheme=http&endpoint_override=127.0.0.1:{store.port}&region=us-east-1"
    bucket = f"s3://{uuid.uuid4().hex}"
    Location.of(f"{bucket}{query}&allow_bucket_creation=true").make_folder()
    return lambda name: f"{bucket}/{name}{query}"


def test_a_killed_run_resumes_from_s3_and_every_command_reads_it(uri, tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    (tmp_path / "brake").touch()
    command = ("run", "small.yaml", "-o", uri("out"), "--set", "trials=1000")
    process = start(*command, "--workers=0", cwd=tmp_path, env=braked(tmp_path))
    wait_until(lambda: Parts(Location.of(uri("out")) / "trials").numbers())
    process.kill()
    finish(process, -9)
    assert "were there already" in simctl(*command, "--workers=2", cwd=tmp_path).stderr

    run_here(SMALL, tmp_path / "local", "trials=1000")
    simctl("fetch", uri("out"), "-o", tmp_path / "home")
    assert_frame_equal(
        trials_in(tmp_path / "home"), trials_in(tmp_path / "local"), check_exact=True
    )
    assert simctl("summary", uri("out")).stdout == simctl("summary", tmp_path / "local").stdout
    point = trials_in(tmp_path / "home").point[0]
    simctl("replay", uri("out"), "--point", point, "--trial", 1, "-o", tmp_path / "seen.y4m")
    names = ["figures", "manifest.json", "report.html", "streams", "summary.parquet", "trials"]
    assert Location.of(uri("out")).names() == [lock.NAME, *names]
    assert sorted(file.name for file in (tmp_path / "home").iterdir()) == names


def test_the_lease_keeps_a_second_run_out_until_it_expires(uri):
    folder = Location.of(uri("out"))

    def lease_elsewhere(seconds):
        holder = {"run": "x", "host": "far-away", "pid": 1, "until": time.time() + seconds}
        (folder / lock.NAME).write(json.dumps(holder).encode())

    with opened_for(plan_of(SMALL), folder, lambda plan, old, new, stored: new) as first:
        with pytest.raises(StoreError, match="Another run"):
            run_here(SMALL, uri("out"))
        lease_elsewhere(50)
        with pytest.raises(StoreError, match="Another run"):
            first.write_summary(first.labels)
    with pytest.raises(StoreError, match="on far-away"):
        run_here(SMALL, uri("out"))
    lease_elsewhere(-1)
    assert run_here(SMALL, uri("out")).trials_run == 160


def test_a_prefix_that_is_not_ours_is_not_touched(uri):
    Location.of(uri("mine/notes.txt")).write(b"text")
    with pytest.raises(StoreError, match="not a result folder"):
        run_here(SMALL, uri("mine"))
    assert Location.of(uri("mine")).names() == ["notes.txt"]


def test_an_input_may_be_a_uri_but_not_one_with_keys(uri):
    Location.of(uri("c_qcif.yuv")).write(built_in(frames=2).pictures.tobytes())
    text = f"source: {{path: '{uri('c_qcif.yuv')}', rate: 30000/1001}}"
    assert plan_of(text).points[0].id == plan_of("source.frames: 2").points[0].id
    with pytest.raises(SweepError, match="through the environment") as refusal:
        plan_of(text.replace("s3://", "s3://key:secret@"))
    assert "secret" not in str(refusal.value)


def test_a_swept_pattern_may_be_a_uri(uri):
    for name in ("traces/10.txt", "traces/2.txt", "traces/notes.md"):
        Location.of(uri(name)).write(b"0001" if "2" in name else b"01000")
    plan = plan_of(f"channel: trace\nsweep: {{channel.path: '{uri('traces/*.txt')}'}}")
    assert [point.channel.length for point in plan.points] == [4, 5]


def assert_same_rows(uri, folder, *changes):
    run_here(SMALL, folder, *changes)
    assert_frame_equal(api.load(uri).trials, trials_in(folder), check_exact=True)


def test_a_run_survives_a_minute_of_errors_with_no_row_lost_or_doubled(store, uri, tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    (tmp_path / "brake").touch()
    command = ("run", "small.yaml", "-o", uri("out"), "--set", "trials=1500", "--no-report")
    process = start(*command, "--workers=0", cwd=tmp_path, env=braked(tmp_path))
    wait_until(lambda: Parts(Location.of(uri("out")) / "trials").numbers())
    store.before = lambda request: 503
    time.sleep(65)
    store.mend()
    (tmp_path / "brake").unlink()
    said = finish(process).stderr
    assert "Nothing is lost: retrying" in said and "answers again" in said
    assert_same_rows(uri("out"), tmp_path / "local", "trials=1500")


def test_in_an_outage_ctrl_c_waits_for_the_rows_and_a_second_one_does_not(store, uri, tmp_path):
    (tmp_path / "small.yaml").write_text(SMALL)
    (tmp_path / "brake").touch()
    command = ("run", "small.yaml", "-o", uri("out"), "--set", "trials=1000", "--workers=0")
    process = start(*command, cwd=tmp_path, env=braked(tmp_path))
    wait_until(lambda: Parts(Location.of(uri("out")) / "trials").numbers())
    store.before = lambda request: 503
    next(line for line in process.stderr if "retrying" in line)
    # It is handled as Ctrl-C is, and unlike that is never ignored in a background job.
    process.terminate()
    time.sleep(3)
    assert process.poll() is None
    process.terminate()
    assert "Interrupted" in finish(process, 130).stderr
    store.mend()
    run_here(SMALL, uri("out"), "trials=1000")
    assert_same_rows(uri("out"), tmp_path / "local", "trials=1000")


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(writer, "FULL_PART_ROWS", 30)
    monkeypatch.setattr(lock, "_SETTLING_SECONDS", 0)
    monkeypatch.setattr(outages, "_FIRST_PAUSE_SECONDS", 0.01)


@pytest.mark.parametrize("when", ["before", "after"])
def test_any_request_may_fail_whether_or_not_it_took_effect(store, uri, hurried, tmp_path, when):
    chance, failed = random.Random(1), []

    def sometimes(request):
        # The client tries three times by itself, so failures come in threes. The order of the
        # requests depends on timing, so chance alone may spare a method: its first one fails.
        method = request["REQUEST_METHOD"]
        if len(failed) % 3 or method not in failed or chance.random() < 0.12:
            failed.append(method)
            return chance.choice([500, 503])
        return None

    setattr(store, when, sometimes)
    run_here(SMALL, uri("out"), "record=pictures")
    store.mend()
    assert {"GET", "HEAD", "PUT"} <= set(failed)
    assert_same_rows(uri("out"), tmp_path)
    assert len(api.load(uri("out")).pictures) == 160 * 8


def test_a_run_that_lost_its_lease_in_an_outage_writes_nothing_more(store, uri, hurried):
    folder = Location.of(uri("out"))
    with opened_for(plan_of(SMALL), folder, lambda plan, old, new, stored: new) as first:

        def taken_over(request):
            if "summary" not in request["PATH_INFO"]:
                return None
            (folder / lock.NAME).write(json.dumps({"run": "another"}).encode())
            return 503

        store.before = taken_over
        with pytest.raises(StoreError, match="Another run"):
            first.write_summary(first.labels)


def test_an_outage_without_end_is_given_up_and_a_wrong_address_at_once(
    store, uri, hurried, monkeypatch, caplog
):
    with pytest.raises(OSError, match="NETWORK_CONNECTION"):
        Location.of(uri("out").replace(str(store.port), str(free_port()))).names()
    store.before = lambda request: 403
    with pytest.raises(WriteError, match="ACCESS_DENIED"):
        Location.of(uri("file")).write(b"")
    assert not caplog.records
    monkeypatch.setattr(outages, "PATIENCE_SECONDS", 1)
    store.before = lambda request: 503
    with pytest.raises(WriteError, match="SLOW_DOWN"):
        Location.of(uri("file")).write(b"")
    assert "retrying" in caplog.text


def test_a_run_needs_no_right_to_delete_or_beyond_its_prefix(store, uri, hurried, tmp_path):
    def within_rights(request):
        reads = request["REQUEST_METHOD"] == "GET"
        inside = "/team/out" in request["PATH_INFO"]
        deletes = request["REQUEST_METHOD"] == "DELETE" or "delete" in request["QUERY_STRING"]
        return 403 if deletes or not (reads or inside) else None

    store.before, folder = within_rights, Location.of(uri("team/out"))
    run_here(SMALL, uri("team/out"), "trials=5", "record=pictures")
    (folder / "report.html").write(b"an earlier report")
    # As if a run had died between writing the pictures' rows and the trials'.
    pictures = Parts(folder / "pictures")
    orphans = read_part(pictures.file(0))
    shifted = [orphans["trial"].to_numpy() + 5]
    write_parquet(pictures.file(99), orphans.set_column(3, "trial", shifted))
    run_here(SMALL, uri("team/out"), "record=pictures")
    assert b"earlier" not in (folder / "report.html").read()
    assert_same_rows(uri("team/out"), tmp_path)
    assert len(api.load(uri("team/out")).pictures) == 160 * 8


def test_no_row_is_uploaded_twice(store, uri, hurried):
    client = boto3.client("s3", endpoint_url=f"http://127.0.0.1:{store.port}")
    bucket = urlsplit(uri("")).netloc
    client.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    for trials in (20, 40):
        run_here(SMALL, uri("out"), f"trials={trials}")
    found = client.list_object_versions(Bucket=bucket, Prefix="out/trials")
    assert len(found["Versions"]) >= 2 and all(each["IsLatest"] for each in found["Versions"])
    assert "DeleteMarkers" not in found


def test_an_image_sequence_is_fetched_as_it_is_now(uri, tmp_path):
    write_images(tmp_path, ["a.png"], [100])
    for number in range(3):
        Location.of(uri(f"shots/{number:02}.png")).write((tmp_path / "a.png").read_bytes())
    sweep = f"source.path: '{uri('shots/%02d.png')}'"
    assert plan_of(sweep).points[0].recipe.clip_pictures == 3
    Location.of(uri("shots/02.png")).delete()
    assert plan_of(sweep).points[0].recipe.clip_pictures == 2


def test_a_mistyped_bucket_is_refused_at_once_and_by_name(uri, caplog):
    with pytest.raises(StoreError, match=r"The bucket typo-[0-9a-f]+ does not exist"):
        run_here(SMALL, uri("out").replace("s3://", "s3://typo-"))
    assert "retrying" not in caplog.text
