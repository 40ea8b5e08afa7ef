"""A sweep or a result folder from someone else writes no file of ours, and runs no code unasked."""

import gc
import json
import os
import shutil
from pathlib import Path

import pytest

import simctl
from jobs.base.errors import USER_ERRORS, StoreError, SweepError
from jobs.plugins import script
from jobs.trials.encoding import prepare
from tests.release.commands import command
from tests.support.sweeps import SMALL, plan_of, run_here, trials_in
from tests.support.video import built_in, ffmpeg_encode

BASE = "source: {frames: 3}\nencoder: {qp: 30}\ntrials: 1"
MATRICES = "INTRA4X4_LUMA = {0}\nINTER4X4_LUMA = {0}\n"
MARKS_ITS_RUN = """
import pathlib
pathlib.Path({!r}).touch()

def losses(random, packets):
    return random.random(packets) < 0.2
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stream_of(codec, options):
    plan = plan_of(BASE, f"encoder.codec={codec}", f"encoder.options={json.dumps(options)}")
    [point] = plan.points
    return bytes(prepare(point.recipe, plan.planner.clip(point.settings.source)).bitstream)


@pytest.mark.parametrize(
    ("codec", "options"),
    [
        *(("h264", {name: "thesis"}) for name in ("dump-yuv", "dump_yuv", " dump-yuv ")),
        ("h264", {"no-dump-yuv": "1"}),
        ("h264", {"nodump-yuv": "0"}),
        ("h264", {"x264-params": "dump-yuv=thesis"}),
        ("h264", {"x264-params": ": dump-yuv=thesis:"}),
        ("h264", {"x264-params": "dump-yuv"}),
        ("h264", {"pass": "1"}),
        ("h264", {"pass": "01", "stats": "thesis"}),
        ("h264", {"x264-params": "pass=1", "passlogfile": "thesis"}),
        *(("hevc", {name: "thesis"}) for name in ("analysis-save", "--analysis_save", "csv")),
        ("hevc", {"x265-params": "analysis-save=thesis:csv=other"}),
        ("hevc", {"pass": "1", "x265-stats": "thesis"}),
        ("hevc", {"x265-params": "pass=1:stats=thesis:analysis-reuse-file=other"}),
    ],
    ids=str,
)
def test_an_option_that_writes_is_left_out_with_a_notice(codec, options, caplog):
    Path("thesis").write_text("years of work")
    assert stream_of(codec, options) == stream_of(codec, {})
    assert "is left out: it would write a file" in caplog.text
    assert {file.name: file.read_text() for file in Path().iterdir()} == {"thesis": "years of work"}


@pytest.mark.parametrize(
    "options",
    [
        {"x264opts": "dump-yuv=thesis"},
        {"x264-params": "x264opts=dump-yuv=thesis"},
        {"x264-params": "x264-params=dump-yuv=thesis"},
        {"x264-params": "'dump-yuv'=thesis"},
        {"x264-params": "dump\\-yuv=thesis"},
        {"ref=1:dump-yuv": "thesis"},
        {"ref": "1:dump-yuv=thesis"},
        {"zones": "0,2,q=20,dump-yuv=thesis"},
        {"zones": "0,2,q=20,pass=1,stats=thesis"},
    ],
    ids=str,
)
def test_no_packing_gets_such_an_option_through(options):
    Path("thesis").write_text("years of work")
    try:
        stream_of("h264", options)
    except USER_ERRORS as refusal:
        assert "encoder.options" in str(refusal)
    assert {file.name: file.read_text() for file in Path().iterdir()} == {"thesis": "years of work"}


def test_no_command_writes_it_whether_from_a_sweep_or_from_a_manifest():
    Path("s.yaml").write_text(BASE)
    option = ("--set", "encoder={codec: h264, options: {dump-yuv: thesis}}")
    assert "dump-yuv is left out" in command("check", "s.yaml", *option).err
    command("encode", "carphone", "c.264", "--set", "source.frames=2", *option)
    command("run", "s.yaml", "-o", "out", "--workers=0", "--no-report", *option)
    shutil.rmtree("out/streams")
    shutil.rmtree(Path(os.environ["SIMCTL_CACHE_DIR"], "encodings"))
    command("replay", "out", "--worst", "-o", "seen.y4m")
    assert not Path("thesis").exists()


def test_a_file_that_an_option_reads_is_an_input(tmp_path):
    def write(name, step):
        (tmp_path / "sweep" / name).write_text(MATRICES.format(",".join([str(step)] * 16)))

    def run(output, option):
        changes = ("encoder.codec=h264", f"encoder.options={{{option}}}")
        return run_here(BASE, output, *changes, folder=tmp_path / "sweep").summary.to_pylist()[0]

    (tmp_path / "sweep").mkdir()
    with pytest.raises(SweepError, match=r"m\.cfg does not exist"):
        run("fine", "cqmfile: m.cfg")
    write("m.cfg", 8)
    write("same.cfg", 8)
    fine = run("fine", "cqmfile: m.cfg")
    assert run("renamed", "x264-params: cqmfile=same.cfg") == fine
    assert "m.cfg" in json.loads(Path("fine/manifest.json").read_text())["inputs"]
    write("m.cfg", 64)
    coarse = run("coarse", "cqmfile: m.cfg")
    assert coarse["point"] != fine["point"] and coarse["psnr_y"] < fine["psnr_y"] - 3
    with pytest.raises(StoreError, match=r"another m\.cfg"):
        run("fine", "cqmfile: m.cfg")
    assert run("built-in", "cqm: jvt")["psnr_y"] != run("plain", "")["psnr_y"]


@pytest.mark.parametrize("number", ["2", "3"])
def test_a_second_pass_reads_its_statistics_and_leaves_them_as_they_are(number):
    def stream(options):
        rate = ("encoder={codec: h264, qp: null, bitrate: 200k}", f"encoder.options={options}")
        plan = plan_of(BASE, *rate)
        [point] = plan.points
        return bytes(prepare(point.recipe, plan.planner.clip(point.settings.source)).bitstream)

    own = "pass=1:stats=first.log:keyint=infinite:scenecut=0:mbtree=0:rc-lookahead=0:force-cfr=1"
    usual = {"preset": "veryfast", "tune": "psnr", "bf": 0, "b": 200_000, "x264-params": own}
    ffmpeg_encode(built_in(frames=3), "libx264", **usual)
    gc.collect()
    before = {file.name: file.read_bytes() for file in Path().iterdir()}
    assert stream(f"{{pass: {number}, stats: first.log}}") != stream("{}")
    assert {file.name: file.read_bytes() for file in Path().iterdir()} == before


@pytest.mark.slow
def test_x265s_table_of_lambdas_does_not_outlast_its_encoding():
    Path("lambdas").write_text("9000 " * 140)
    before = stream_of("hevc", {})
    assert stream_of("hevc", {"lambda-file": "lambdas"}) != before
    assert stream_of("hevc", {}) == before
    Path("lambdas").write_text("9000")
    with pytest.raises(SweepError, match="cannot code 176x144"):
        stream_of("hevc", {"lambda-file": "lambdas"})


@pytest.fixture
def fetched(tmp_path):
    """A folder and its plug-in, as on the machine of someone who has run neither."""
    Path("theirs.py").write_text(MARKS_ITS_RUN.format(str(tmp_path / "ran")))
    theirs = "schemes.theirs.channel={kind: plugin, path: theirs.py}"
    changes = ("sweep={}", "schemes={plain: {channel.loss: 0.1}}", theirs, "trials=3")
    summary = run_here(SMALL, "out", *changes).summary
    shutil.rmtree(Path(os.environ["SIMCTL_CACHE_DIR"], "plugins"))
    script._module.cache_clear()
    Path("ran").unlink()
    return summary["point"][1].as_py()


def test_a_plug_in_that_the_user_has_never_run_is_not_run(fetched):
    replay = ("replay", "out", "--point", fetched, "--worst", "-o", "seen.y4m")
    assert "--trust-plugins" in command(*replay, status=2).err
    with pytest.raises(simctl.Error, match="never run or checked"):
        simctl.load("out").replay(fetched)
    assert "no pictures of theirs" in command("report", "out").err
    assert "no pictures of theirs" in Path("out/report.html").read_text()
    assert Path("out/figures/pictures.png").exists(), "the other scheme's are there"
    assert not Path("ran").exists()
    command(*replay, "--trust-plugins")
    assert Path("ran").exists()
    assert simctl.load("out").replay(fetched).point == fetched


def test_checking_a_plug_in_trusts_that_source_alone(fetched):
    Path("s.yaml").write_text("channel: {kind: plugin, path: theirs.py}")
    command("check", "s.yaml")
    assert simctl.load("out").replay(fetched).point == fetched
    Path("theirs.py").write_text("raise KeyboardInterrupt")
    manifest = json.loads(Path("out/manifest.json").read_text())
    Path("out/manifest.json").write_text(json.dumps(manifest | {"inputs": {}}))
    with pytest.raises(simctl.Error, match="never run or checked"):
        simctl.load("out").replay(fetched)


def test_continuing_a_folder_does_not_run_the_plug_in_of_a_point_that_the_sweep_lacks(fetched):
    manifest = json.loads(Path("out/manifest.json").read_text())
    Path("out/manifest.json").write_text(json.dumps(manifest | {"code_version": "older"}))
    with pytest.raises(StoreError, match="never run or checked"):
        run_here(SMALL, "out", "sweep={}", "schemes={plain: {channel.loss: 0.1}}")
    assert not Path("ran").exists()


@pytest.mark.parametrize("name", ["figures", "trials", "streams", ".simctl-lock"])
def test_a_link_in_a_folder_leads_no_write_out_of_it(name):
    run_here(BASE, "out")
    Path("mine").mkdir()
    Path("mine/time.pdf").write_text("years of work")
    if Path("out", name).exists():
        Path("out", name).rename("moved")
    Path("out", name).symlink_to(Path("mine", "time.pdf" if "lock" in name else "").absolute())
    with pytest.raises(StoreError, match="is a link"):
        run_here(BASE, "out", "trials=2")
    if name == "figures":
        assert "is a link" in command("report", "out", status=2).err
    assert [file.read_text() for file in Path("mine").iterdir()] == ["years of work"]


def test_a_manifest_cannot_name_a_stream_outside_its_folder():
    run_here(BASE, "out")
    assert len(trials_in("out")) == 1
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["points"][0]["streams"] = ["../../thesis"]
    Path("out/manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(StoreError, match=r"damaged at points\.0\.streams"):
        run_here(BASE, "out")
