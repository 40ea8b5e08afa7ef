"""Users' clips and traces, from the command line to the replay."""

import json
import shutil

import numpy as np
import pytest

from jobs.cluster.request import Request
from tests.support import traces
from tests.support.sweeps import plan_of, trials_in
from tests.support.video import built_in, read_with_ffmpeg, write_container, write_images

LOST = np.tile(np.array([0] * 9 + [1, 1] + [0] * 9, bool), 10)
NUMBERS = np.flatnonzero(~LOST)
QUICK = "--workers 0 --no-report"


def test_a_trace_is_the_same_point_in_any_form(simctl, tmp_path):
    files = {
        "a.txt": traces.lines(LOST.astype(int)).encode(),
        "a.csv": traces.lines(["x,y", *(f"1,{flag}" for flag in LOST)]).encode(),
        "a.pcap": traces.pcap(traces.frames(NUMBERS, ssrc=255) + traces.frames(range(999))),
        "rd": traces.evalvid(NUMBERS).encode(),
        "sd": traces.evalvid(range(len(LOST))).encode(),
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "t.yaml").write_text("source.frames: 4\nchannel: trace\ntrials: 5")
    keys = ["a.txt", "a.csv column=y", "a.pcap ssrc=0xff", "rd sent=sd"]
    for number, given in enumerate(keys):
        changes = "--set channel.path=" + given.replace(" ", " --set channel.")
        printed = simctl(f"check t.yaml {changes}").out
        assert "200 packets, 10.00 % lost, mean burst 2.00" in printed
        assert "{kind: gilbert, loss: 0.1, burst: 2}" in printed
        simctl(f"run t.yaml {changes} -o r{number} {QUICK}")
        assert trials_in(f"r{number}").equals(trials_in("r0"))
    simctl("replay r3 --worst -o a.y4m")


def test_gilbert_elliott_with_a_loss_is_pointed_to_gemodel(simctl):
    assert "gemodel" in simctl("check small.yaml --set channel=gilbert-elliott", status=2).err


@pytest.mark.parametrize(
    ("command", "change", "is_above"),
    [
        ("check", "encoder.bitrate=2M", True),
        ("check", "transport.bitrate=2M", True),
        ("check", "encoder.bitrate=1M", False),
        (f"run {QUICK}", "encoder.qp=1", True),
        (f"run {QUICK}", "encoder.qp=10", False),
    ],
)
def test_a_rate_above_a_lossy_sources_own_gets_a_notice(simctl, caplog, command, change, is_above):
    simctl(f"{command} small.yaml --set {change} --set source.skip=1")
    assert ("carphone is itself lossy, at 1172 kbit/s" in caplog.text) == is_above


def test_a_lossless_source_gets_no_such_notice(simctl, tmp_path, caplog):
    write_container(tmp_path / "a.mkv", built_in(frames=30), "ffv1")
    simctl("check small.yaml --set source.path=a.mkv --set encoder.bitrate=50M")
    assert not caplog.text


def test_an_image_sequence_runs_moves_and_is_known_by_its_contents(simctl, tmp_path):
    names = [f"im{number:03}.png" for number in range(1, 25)]
    (tmp_path / "shots").mkdir()
    write_images(tmp_path / "shots", names, range(0, 240, 10))
    simctl(f"run small.yaml --set source.path=shots/im%03d.png -o r {QUICK}")
    point = trials_in("r").point[0]
    assert (
        "%03d fits 007" in simctl("check small.yaml --set source.path=shots/im%d.png", status=2).err
    )

    for written in ("shots/im%03d.png", f"{tmp_path.as_uri()}/shots/im%03d.png"):
        plan = plan_of(f"source.path: {written}", folder=tmp_path)
        assert plan.points[0].recipe.clip_pictures == 24
    (tmp_path / "job").mkdir()
    plan = plan_of("source.path: shots/im%03d.png", folder=tmp_path)
    Request(plan, "out", None).write(tmp_path / "job")

    for name in names:
        shutil.move(tmp_path / "shots" / name, tmp_path)
    assert Request.read(tmp_path / "job").plan.points[0].id == plan.points[0].id
    simctl(f"replay r --point {point} --worst -o a.y4m")
    assert len(read_with_ffmpeg("a.y4m")) == 8
    write_images(tmp_path, names[-1:], [7])
    assert "has changed" in simctl(f"replay r --point {point} --worst -o a.y4m", status=2).err


def test_rows_of_a_clip_that_is_now_read_differently_do_not_mix(simctl, tmp_path):
    """The folder is made to look as if a version without source.format had read other pictures."""
    simctl(f"run small.yaml -o r {QUICK}")
    manifest = json.loads((tmp_path / "r/manifest.json").read_text())
    for point in manifest["points"]:
        point["clip_digest"] = "0" * 64
        del point["settings"]["source"]["format"]
    (tmp_path / "r/manifest.json").write_text(json.dumps(manifest))
    refusal = simctl(f"run small.yaml -o r --set channel.loss=0.5 {QUICK}", status=2).err
    assert "other pictures from carphone" in refusal
