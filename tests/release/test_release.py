"""What was released keeps working. `format_1/` was recorded at commit 114bd32, by `record.py`.

These tests use only the command line and the names in `simctl`, so that no change inside the
product is a reason to edit them.
"""

import io
import json
import shutil
from pathlib import Path

import av
import pandas as pd
import pytest
import yaml

import simctl
from tests.release import interface
from tests.release.commands import command

RELEASE = Path(__file__).with_name("format_1")
NAMES = json.loads((RELEASE / "interface.json").read_text())
FAMILIES = ["packets", "lanes", "bits", "feedback", "descriptions", "libraries"]
every_family = pytest.mark.parametrize(
    "name", [*FAMILIES, pytest.param("methods", marks=pytest.mark.slow)]
)


@pytest.fixture(autouse=True)
def copy_of_release(tmp_path, monkeypatch):
    shutil.copytree(RELEASE / "sweeps", tmp_path, dirs_exist_ok=True)
    shutil.copytree(RELEASE / "results", tmp_path / "released")
    monkeypatch.chdir(tmp_path)


def run(name, output, *more):
    manifest = json.loads((RELEASE / "results" / name / "manifest.json").read_text())
    if manifest["libraries"] and manifest["packages"]["av"] != av.__version__:
        pytest.skip(f"These rows are those of the codecs in PyAV {manifest['packages']['av']}.")
    return command("run", f"{name}.yaml", "-o", output, "--workers=0", "--no-report", *more)


def released(name, table):
    return pd.read_parquet(RELEASE / "results" / name / table)


def assert_same(found, expected, *, but=()):
    """`found` may have more columns. A logarithm's last digit differs between processors."""
    expected = expected.drop(columns=list(but))
    last_key = next(name for name in ("picture", "trial", "trials") if name in expected)
    keys = list(expected.loc[:, :last_key])
    found, expected = (
        table[list(expected)].sort_values(keys, ignore_index=True) for table in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=1e-9)


def tables_of(name):
    return [folder.name for folder in (RELEASE / "results" / name).iterdir() if folder.is_dir()]


@every_family
def test_a_released_folder_opens_whole(name):
    results = simctl.load(f"released/{name}")
    for table in tables_of(name):
        assert_same(getattr(results, table), released(name, table))
    summary = released(name, "summary.parquet")
    assert list(results.summary)[: summary.shape[1]] == list(summary)
    assert_same(results.summary, summary)


@every_family
def test_a_released_sweep_gives_its_released_rows(name):
    run(name, "again")
    for table in (*tables_of(name), "summary.parquet"):
        assert_same(pd.read_parquet(f"again/{table}"), released(name, table), but=["point"])


@every_family
def test_the_worst_trials_of_a_released_folder_replay(name):
    run(name, "again")
    worst = released(name, "trials").groupby("point").psnr_y.min()
    results = simctl.load(f"released/{name}")
    for point, psnr_y in worst.items():
        assert results.replay(point, "worst").psnr_y == pytest.approx(psnr_y, abs=1e-9)


@every_family
def test_a_released_folder_is_continued_under_its_own_ids(name):
    before = released(name, "trials")
    more = ("--set", f"trials={before.trial.max() + 3}")
    run(name, f"released/{name}", *more)
    run(name, "undisturbed", *more)
    continued = pd.read_parquet(f"released/{name}/trials")
    assert_same(continued.merge(before[["point", "trial"]]), before)
    assert_same(continued, pd.read_parquet("undisturbed/trials"), but=["point"])
    assert set(continued.point) == set(before.point)


def test_a_run_that_the_release_left_half_done_is_finished():
    assert "149 were there already" in run("killed", "released/killed-halfway").err
    for table in ("trials", "summary.parquet"):
        found = pd.read_parquet(f"released/killed-halfway/{table}")
        assert_same(found, released("killed", table), but=["point"])
        assert set(released("killed-halfway", "trials").point) < set(found.point)


def test_a_dictionary_finds_the_folder_that_the_release_named_for_it():
    shutil.copytree("released/killed", "results/sweep-0a1b2c3d")
    sweep = yaml.safe_load(Path("killed.yaml").read_text())
    assert simctl.run(sweep, workers=0, report=False).folder == "results/sweep-0a1b2c3d"


@pytest.mark.parametrize("name", ["packets", "lanes"])
def test_a_comparison_keeps_its_columns_and_figures(name):
    """A verdict may become `unclear`: at the release, some were firmer than their evidence."""
    expected = pd.read_csv(RELEASE / f"compare-{name}.csv")
    found = pd.read_csv(io.StringIO(command("compare", f"released/{name}", "--format=csv").out))
    assert list(found)[: expected.shape[1]] == list(expected)
    assert_same(found, expected, but=["verdict"])
    assert ((found.verdict == expected.verdict) | (found.verdict == "unclear")).all()


def test_a_released_folder_gets_its_report():
    assert command("report", "released/lanes").out == "released/lanes/report.html\n"
    assert Path("released/lanes/figures/pictures.png").is_file()


def missing(expected, found):
    lacking = {name: set(values) - set(found.get(name, ())) for name, values in expected.items()}
    return {name: values for name, values in lacking.items() if values or name not in found}


def test_every_command_and_flag_is_still_there():
    assert missing(NAMES["flags"], interface.flags()) == {}


def test_every_sweep_key_and_method_is_still_there():
    assert missing(NAMES["sweep_keys"], interface.sweep_keys()) == {}


@pytest.mark.parametrize("name", NAMES["signatures"])
def test_a_python_call_still_means_the_same(name):
    expected, found = NAMES["signatures"][name], interface.signatures()[name]
    if expected is None:
        assert found is None
        return
    by_place = [each for each in expected if each[1] != "KEYWORD_ONLY"]
    assert found[: len(by_place)] == by_place
    assert [each for each in expected if each not in found] == []
    assert all(default is not None for *_, default in (e for e in found if e not in expected))


def test_the_attributes_of_results_and_videos_are_still_there():
    results = simctl.load("released/descriptions")
    video = results.replay(results.summary.point[0], 0)
    assert (results.folder, video.point) == ("released/descriptions", results.summary.point[0])
    assert (video.trial, len(video), round(video.rate, 3)) == (0, 8, 7.493)
    assert issubclass(simctl.Error, Exception)
