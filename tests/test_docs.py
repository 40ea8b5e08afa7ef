"""The manual keeps up with the product."""

import re
from contextlib import chdir
from functools import partial

import pytest

import simctl
from jobs.sweep.schema import sweep_schema
from simctl.cli import app
from simctl.key_reference import key_reference
from simctl.studies import STUDIES
from tests.support.sweeps import run_here
from tests.support.video import read_with_ffmpeg


def page(pytestconfig, name):
    return (pytestconfig.rootpath / name).read_text(encoding="utf-8")


def test_the_reference_of_keys_is_the_schemas_and_explains_every_key(pytestconfig):
    text = page(pytestconfig, "docs/keys.md")
    assert f"<!-- keys -->\n\n{key_reference()}\n\n<!-- end -->" in text, "simctl schema --markdown"
    for key in sweep_schema()["definitions"].keys() - {"sweep"}:
        is_named = f"`{key}`" in text or f"| `{key.rpartition('.')[2]}` |" in text
        assert is_named or key.endswith(".kind"), key
    assert not re.search(r"\|  \|$", text, re.MULTILINE), "a meaning is missing"
    assert "| `encoder.temporal_layers` | `1` | `vp8`, `vp9`, `av1` |" in text


def test_the_readmes_sweep_is_the_study(pytestconfig):
    [example] = examples(pytestconfig, "README.md", "yaml")
    assert STUDIES["fec"].read_text("utf-8").endswith(example.partition("\n")[2])


def test_every_command_is_listed(pytestconfig):
    names = [command.callback.__name__ for command in app.registered_commands if not command.hidden]
    text = page(pytestconfig, "docs/commands.md")
    assert [name for name in names if not re.search(rf"`(simctl )?{name}\b", text)] == []


def test_the_files_that_the_manual_names_exist(pytestconfig):
    root = pytestconfig.rootpath
    text = "".join(file.read_text("utf-8") for file in (root / "docs").rglob("*.md"))
    named = re.findall(r"`((?:benchmarks|channel|codec|jobs|simctl|tests)/[\w/.]*)`", text)
    assert named and [name for name in named if not (root / name).exists()] == []


def examples(pytestconfig, name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(pytestconfig, name), re.DOTALL)


def test_every_link_leads_somewhere(pytestconfig):
    root, broken = pytestconfig.rootpath, []
    for file in [*root.glob("*.md"), *(root / "docs").rglob("*.md")]:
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
    *files, notebook = examples(pytestconfig, "docs/plugins.md", "python")
    assert all(len(source.splitlines()) < 30 for source in (*files, notebook))
    for source in files:
        (tmp_path / source.split()[1]).write_text(source)
    names = {"__name__": "__main__"}
    with chdir(tmp_path):
        exec(notebook.replace("run(sweep)", "run(sweep, workers=0, report=False)"), names)
    assert names["results"].summary.packet_loss.item() == pytest.approx(0.1, rel=0.01)
    [sweep] = examples(pytestconfig, "docs/plugins.md", "yaml")
    # Its gain over copying is about 0.02 dB, which takes so many trials to show.
    changes = ("schemes.copy.decoder.concealment=copy", "trials=2000")
    result = run_here(sweep, tmp_path / "out", *changes, folder=tmp_path)
    assert result.summary["packet_loss"].to_pylist() == pytest.approx(
        [12 / 60, 12 / 200] * 3, rel=0.1
    )
    assert simctl.load(tmp_path / "out").compare("copy").verdict.tolist() == ["better"] * 4


def test_the_guides_sweep_runs(pytestconfig, tmp_path):
    (tmp_path / "losses.txt").write_text("0" * 17 + "1")
    [sweep] = examples(pytestconfig, "docs/fec-guide.md", "yaml")
    smaller = ("source={path: carphone, resize: null, duration: 1s}", "trials=2")
    trace = ("channel={kind: trace, path: losses.txt}", "playout.latency=200ms")
    summary = run_here(sweep, tmp_path / "out", *smaller, *trace, folder=tmp_path).summary
    assert summary["freezes"].to_pylist()[::3] == [1, 0]
