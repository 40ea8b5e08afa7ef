"""Rows as CSV."""

import io

import pandas as pd

from jobs.store import ordered, writer
from tests.support.sweeps import trials_in


def test_the_csv_has_every_row_exactly_and_in_order(simctl, monkeypatch):
    monkeypatch.setattr(writer, "FULL_PART_ROWS", 100)
    monkeypatch.setattr(ordered, "ROWS_AT_A_TIME", 500)
    for trials in (100, 300):
        simctl(f"run small.yaml -o r --workers 0 --no-report --set record=pictures --set {trials=}")
    points = pd.read_parquet("r/summary.parquet").point.tolist()
    for table, keys in (("trials", ["trial"]), ("pictures", ["trial", "picture"])):
        simctl(f"export r --rows {table} -o a.csv")
        stored = pd.read_parquet(f"r/{table}")
        expected = pd.concat([stored[stored.point == each].sort_values(keys) for each in points])
        found = pd.read_csv("a.csv", dtype={"point": str})
        pd.testing.assert_frame_equal(
            found, expected.reset_index(drop=True), check_dtype=False, rtol=1e-14
        )
    one = pd.read_csv(io.StringIO(simctl(f"export r --point {points[2][:8]}").out), dtype=str)
    assert one.point.tolist() == [points[2]] * 300


def test_a_schemes_name_stays_text(simctl, tmp_path):
    (tmp_path / "s.yaml").write_text("""{source.frames: 2, trials: 1, schemes: {'=1+1,"é"': {}}}""")
    simctl("run s.yaml -o r --workers 0 --no-report")
    assert trials_in("r").scheme[0] == '=1+1,"é"'
    assert pd.read_csv(io.StringIO(simctl("export r").out)).scheme[0] == '\'=1+1,"é"'
    assert "record: pictures" in simctl("export r --rows pictures -o a.csv", status=2).err
    assert not (tmp_path / "a.csv").exists()
