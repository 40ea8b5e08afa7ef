"""The two promises: public names keep working, and stored folders open whole.

`format_1/` was recorded by `record.py`: the names, `calls` and `lossless` at commit df12b73, and
the other folders at 114bd32. A sweep need not give the rows that it gave then.

These tests use only the command line and the names in `simctl`, so that no change inside the
product is a reason to edit them.
"""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import simctl
from tests.release import interface
from tests.release.commands import command

RELEASE = Path(__file__).with_name("format_1")
NAMES = json.loads((RELEASE / "interface.json").read_text())
FAMILIES = ["packets", "lanes", "bits", "feedback", "descriptions", "libraries", "calls"]
every_family = pytest.mark.parametrize(
    "name", [*FAMILIES, pytest.param("methods", marks=pytest.mark.slow)]
)


@pytest.fixture(autouse=True)
def copy_of_release(tmp_path, monkeypatch):
    shutil.copytree(RELEASE / "sweeps", tmp_path, dirs_exist_ok=True)
    shutil.copytree(RELEASE / "results", tmp_path / "released")
    monkeypatch.chdir(tmp_path)


def run(name, output, *more, status=0):
    arguments = "run", f"{name}.yaml", "-o", output, "--workers=0", "--no-report", *more
    return command(*arguments, status=status)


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
    return [each for each in ("trials", "pictures") if (RELEASE / "results" / name / each).is_dir()]


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("[!.]*") if file.is_file()}


@pytest.mark.parametrize("name", [*FAMILIES, "methods", "killed", "lossless"])
def test_a_released_folder_opens_whole(name):
    results = simctl.load(f"released/{name}")
    for table in tables_of(name):
        assert_same(getattr(results, table), released(name, table))
    summary = released(name, "summary.parquet")
    assert list(results.summary)[: summary.shape[1]] == list(summary)
    assert_same(results.summary, summary)


def test_a_folder_that_the_release_left_half_done_opens_whole():
    results = simctl.load("released/killed-halfway")
    assert_same(results.trials, released("killed-halfway", "trials"))


@every_family
def test_a_released_sweep_still_runs_and_gives_its_columns(name):
    run(name, "again")
    for table in (*tables_of(name), "summary.parquet"):
        found, expected = pd.read_parquet(f"again/{table}"), released(name, table)
        assert found.dtypes[list(expected)].equals(expected.dtypes)
        assert set(found.scheme) == set(expected.scheme)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("packets", "now come out differently"),
        ("libraries", "another decoder.concealment (library, not median)"),
    ],
)
def test_a_folder_of_an_earlier_model_is_neither_continued_nor_changed(name, cause):
    before = contents(f"released/{name}")
    said = run(name, f"released/{name}", "--set", "trials=9", status=2).err
    assert cause in said and "-o" in said
    assert contents(f"released/{name}") == before


def test_a_folder_whose_trials_come_out_the_same_is_continued_under_its_own_ids():
    assert "4 were there already" in run("lossless", "released/lossless", "--set", "trials=3").err
    before, continued = released("lossless", "trials"), pd.read_parquet("released/lossless/trials")
    assert_same(continued[continued.trial < 2], before)
    assert len(continued) == 6 and set(continued.point) == set(before.point)


@pytest.mark.parametrize("name", ["packets", "lanes", "calls"])
def test_a_comparison_keeps_its_columns_and_figures(name):
    """The rules for a verdict may change, and the words for its reason."""
    expected = pd.read_csv(RELEASE / f"compare-{name}.csv")
    found = pd.read_csv(io.StringIO(command("compare", f"released/{name}", "--format=csv").out))
    assert list(found)[: expected.shape[1]] == list(expected)
    assert_same(found, expected, but={"verdict", "reason", "trials_needed"} & {*expected})


@pytest.mark.parametrize("name", ["lanes", "calls"])
def test_a_folder_of_an_earlier_model_gets_its_report_but_no_replay(name):
    assert command("report", f"released/{name}").out == f"released/{name}/report.html\n"
    assert Path(f"released/{name}/figures/distribution.png").is_file()
    assert not [*Path(f"released/{name}/figures").glob("call-*")]
    assert "an earlier model" in Path(f"released/{name}/report.html").read_text()
    rows = released(name, "trials")
    point = rows.point[rows.packets_lost.idxmax()]
    arguments = "replay", f"released/{name}", "--point", point, "--worst", "-o", "seen.y4m"
    assert "an earlier model" in command(*arguments, status=2).err
    assert not Path("seen.y4m").exists()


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
    results = simctl.load("released/lossless")
    video = results.replay(results.summary.point[0], 0)
    assert (results.folder, video.point) == ("released/lossless", results.summary.point[0])
    assert (video.trial, len(video), round(video.rate, 3)) == (0, 8, 7.493)
    assert issubclass(simctl.Error, Exception)
