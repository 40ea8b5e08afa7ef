"""The manual keeps up with the product."""

import re
import shutil
from functools import partial

import pytest
from pydantic import BaseModel

import simctl
from codec.registry import CODECS
from codec.video.builtin import built_in_path
from jobs.sweep.codec_table import codec_table
from jobs.sweep.families import FAMILIES
from jobs.sweep.network import Network
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.settings import PointSettings
from simctl.cli import app
from tests.support.sweeps import plan_of, run_here
from tests.support.video import read_with_ffmpeg


def page(pytestconfig, name):
    return (pytestconfig.rootpath / name).read_text(encoding="utf-8")


def test_the_sweep_reference_names_every_key_and_method(pytestconfig):
    names = [*RunSettings.model_fields, *FAMILIES]
    for section, value in PointSettings():
        inner = isinstance(value, BaseModel) and section not in FAMILIES
        names += [f"{section}.{key}" for key, _ in value] if inner else [section]
    names += [name for table in FAMILIES.values() for name in table]
    names += Network.model_fields
    text = page(pytestconfig, "docs/sweeps.md")
    assert [name for name in names if not re.search(f"`{re.escape(name)}[`:]", text)] == []


def test_every_command_is_listed(pytestconfig):
    names = [command.callback.__name__ for command in app.registered_commands if not command.hidden]
    text = page(pytestconfig, "docs/commands.md")
    assert [name for name in names if not re.search(rf"`(simctl )?{name}\b", text)] == []


def test_the_table_of_what_works_with_which_codec_is_the_checkers(pytestconfig):
    lines = [["", *(f"`{name}`" for name in CODECS)]]
    for name, support in codec_table():
        lines.append([f"`{name}`", *("yes" if works else "" for works in support)])
    header, *rows = ("| " + " | ".join(line) + " |" for line in lines)
    table = "\n".join([header, "|---" * len(lines[0]) + "|", *rows])
    assert table in page(pytestconfig, "docs/todays-codecs.md"), f"It should have:\n{table}"


def test_the_files_that_the_manual_names_exist(pytestconfig):
    root = pytestconfig.rootpath
    text = "".join(file.read_text("utf-8") for file in (root / "docs").rglob("*.md"))
    named = re.findall(r"`((?:benchmarks|channel|codec|jobs|simctl|tests)/[\w/.]*)`", text)
    assert named and [name for name in named if not (root / name).exists()] == []


def examples(pytestconfig, name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(pytestconfig, name), re.DOTALL)


@pytest.mark.parametrize(
    "name",
    [
        "README.md",
        "docs/sweeps.md",
        "docs/calls.md",
        "docs/comparing.md",
        "docs/todays-codecs.md",
        "docs/your-stream.md",
    ],
)
def test_the_example_sweeps_are_valid(pytestconfig, name):
    [example] = examples(pytestconfig, name, "yaml")
    assert plan_of(example).points


def test_every_link_leads_somewhere(pytestconfig):
    root, broken = pytestconfig.rootpath, []
    for file in [root / "README.md", *(root / "docs").rglob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", file.read_text("utf-8")):
            target = file.parent / path if path else file
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            broken += [(file.name, path, anchor)] * (
                not target.exists() or anchor not in ["", *anchors]
            )
    assert broken == []


def test_the_python_examples_run(pytestconfig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(simctl, "run", partial(simctl.run, workers=0, report=False), raising=False)
    summary = simctl.run("quickstart", overrides={"trials": 5}).summary
    api, *readers = examples(pytestconfig, "docs/python.md", "python")
    exec(api, names := {})
    assert (names["gains"].difference_low > 0).all()
    assert read_with_ffmpeg("worst.mp4").shape == (40, 2 * 38016)
    assert (tmp_path / "quality.pdf").read_bytes().startswith(b"%PDF")
    assert len(readers) == 3
    for reader in readers:
        exec(reader, names := {})
        means = names["means"] if "pandas" in reader else names["means"]["psnr_y"]
        assert list(means) == pytest.approx(summary.psnr_y.tolist())


@pytest.mark.slow
def test_the_plug_in_examples_run(pytestconfig, tmp_path):
    for source in examples(pytestconfig, "docs/plugins.md", "python"):
        assert len(source.splitlines()) < 30
        (tmp_path / source.split()[1]).write_text(source)
    [sweep] = examples(pytestconfig, "docs/plugins.md", "yaml")
    # Its gain over copying is about 0.02 dB, which takes so many trials to show.
    changes = ("schemes.copy.decoder.concealment=copy", "trials=2000")
    result = run_here(sweep, tmp_path / "out", *changes, folder=tmp_path)
    assert result.summary["packet_loss"].to_pylist() == pytest.approx(
        [12 / 60, 12 / 200] * 3, rel=0.1
    )
    assert simctl.load(tmp_path / "out").compare("copy").verdict.tolist() == ["better"] * 4


def test_the_guides_sweep_runs(pytestconfig, tmp_path):
    shutil.copy(built_in_path("carphone"), tmp_path / "call.mp4")
    (tmp_path / "losses.txt").write_text("0" * 17 + "1")
    [sweep] = examples(pytestconfig, "docs/fec-guide.md", "yaml")
    smaller = ("source={resize: null, frames: 20}", "trials=2")
    smaller += ("channel={kind: trace, path: losses.txt}",)
    summary = run_here(sweep, tmp_path / "out", *smaller, folder=tmp_path).summary
    assert summary["freezes"].to_pylist()[::2] == [1, 0, 0]


def test_the_sweep_of_the_guide_to_calls_runs(pytestconfig, tmp_path):
    shutil.copy(built_in_path("carphone"), tmp_path / "call.mp4")
    (tmp_path / "losses.txt").write_text("0" * 17 + "1")
    (tmp_path / "link.csv").write_text("time_s,rate_mbps\n0,2\n1,1.5\n")
    [sweep] = examples(pytestconfig, "docs/call-guide.md", "yaml")
    smaller = "source={resize: null, frames: 20, duration: 1s}", "channel.path=losses.txt"
    summary = run_here(sweep, tmp_path / "out", *smaller, "trials=2", folder=tmp_path).summary
    assert [each > 0 for each in summary["packets_retransmitted"].to_pylist()] == [1, 1, 1, 0]
