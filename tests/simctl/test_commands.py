"""The commands, as a user types them."""

import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jobs.sweep.families import FAMILIES
from simctl.studies import STUDIES
from tests.support.sweeps import trials_in
from tests.support.video import built_in, decibels, ffmpeg_decode, read_with_ffmpeg


def test_help_loads_nothing_heavy():
    code = (
        "import simctl.cli, sys; print({'av', 'numba', 'numpy', 'pyarrow', 'ray'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_quickstart_shows_what_it_says(simctl):
    printed = simctl("run quickstart --workers 0 --no-report --set trials=200")
    assert len(printed.out.partition("\n\n")[0].splitlines()) == 16
    summary = pd.read_parquet("results/quickstart/summary.parquet")
    quality = summary.pivot(index="channel_loss", columns="scheme", values="psnr_y")
    assert quality.loc[0, "copy"] == quality.loc[0, "median"] > quality.loc[0, "refreshed"]
    assert quality.loc[0.2, "copy"] < quality.loc[0.2, "median"] < quality.loc[0.2, "refreshed"]
    assert summary.kbps_wire.tolist() == pytest.approx([96] * 15, rel=0.02)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.slow
def test_a_study_is_listed_and_copies_out_valid(simctl, study):
    assert re.search(rf"^{study} +[\d.]+ (s|min|h)\b", simctl("studies").out, re.MULTILINE)
    assert simctl(f"init {study}").out == f"{study}.yaml\n"
    assert Path(f"{study}.yaml").read_bytes() == STUDIES[study].read_bytes()
    assert re.match(r"\d+ points?, ", simctl(f"check {study}.yaml --no-estimate").out)
    assert "exists" in simctl(f"init {study}", status=2).err


def test_check_counts(simctl):
    *counts, time = simctl("check small.yaml").out.splitlines()
    assert re.fullmatch(
        r"About \d+ s on \d+ cores? here, .* of encoding and .* of trials on one", time
    )
    assert simctl("check small.yaml --no-estimate").out.splitlines() == counts
    assert counts == [
        "4 points, 2 encodings, 160 trials (40 a point)",
        "carphone: 8 pictures of 176x144 at 9.99 a second",
    ]


def test_methods_lists_every_table(simctl):
    words = simctl("methods").out.split()
    assert all(name in words for key, table in FAMILIES.items() for name in (key, *table))
    assert "Côté" in simctl("methods concealment").out


def test_paths_are_relative_to_the_sweep_but_those_of_set_to_the_current_folder(simctl, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "s.yaml").write_text("channel: {kind: trace, path: t.txt}")
    (tmp_path / "sub" / "t.txt").write_text("0001")
    (tmp_path / "[t]#1.txt").write_text("00001")
    assert "25.00 % lost" in simctl("check sub/s.yaml").out
    assert "20.00 % lost" in simctl("check sub/s.yaml --set channel.path=[t]#1.txt").out


def test_summary_formats_keep_a_users_text_as_text(simctl):
    names = ["=1+1", '[b]a,"b"', "x\x1b[2J"]
    schemes = json.dumps({name: {"encoder.qp": 5 + i} for i, name in enumerate(names)})
    table = simctl(
        "run small.yaml -o out --workers 0 --no-report --set trials=1 --set", f"schemes={schemes}"
    ).out
    assert table == simctl("summary out").out
    assert names[1] in table and "\x1b" not in table
    rows = json.loads(simctl("summary out --format json").out)
    assert [row["scheme"] for row in rows[::2]] == names
    assert rows[0]["psnr_y_low"] is None
    cells = list(csv.DictReader(io.StringIO(simctl("summary out --format csv").out)))
    assert [row["scheme"] for row in cells[::2]] == ["'=1+1", *names[1:]]
    assert [float(row["psnr_y"]) for row in cells] == [row["psnr_y"] for row in rows]


def test_replay_writes_the_video_that_the_row_scores(simctl):
    simctl("run small.yaml -o out --workers 0 --no-report")
    row = trials_in("out").query("channel_loss == 0.05 and packets_lost > 3").iloc[0]
    simctl(f"replay out --point {row.point[:8]} --trial {row.trial} -o seen.y4m --stream got.263")
    seen, source = read_with_ffmpeg("seen.y4m"), built_in(frames=8, skip=3).pictures
    assert decibels(seen[:, :25344], source[:, :25344]).mean() == pytest.approx(row.psnr_y)
    assert f"{row.concealed_macroblocks} macroblocks" in simctl("decode got.263 again.y4m").out
    assert np.array_equal(read_with_ffmpeg("again.y4m"), seen)
    assert (
        "from 0 to 39"
        in simctl(f"replay out --point {row.point} --trial 40 -o x.y4m", status=2).err
    )
    assert "no point zz" in simctl("replay out --point zz --trial 0 -o x.y4m", status=2).err


def test_encode_and_decode(simctl, tmp_path):
    printed = simctl(
        "encode carphone c.263 --set encoder.bitrate=64k --set source.skip=3 --recon r.y4m"
    )
    assert printed.out.startswith("40 pictures of 176x144, 6")
    assert simctl("decode c.263 d.y4m").out == "40 pictures of 176x144, 0 macroblocks concealed\n"
    assert (tmp_path / "d.y4m").read_bytes() == (tmp_path / "r.y4m").read_bytes()
    theirs = ffmpeg_decode((tmp_path / "c.263").read_bytes())
    assert decibels(theirs, read_with_ffmpeg("r.y4m")).min() >= 50


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run quikstart", "Did you mean quickstart?"),
        ("run small.yaml --set channel.los=1", "Did you mean loss?"),
        ("run small.yaml -o .", "not a result folder"),
        ("run small.yaml -o nosuch://x", "cannot be opened"),
        ("run small.yaml --workers 0 --address auto", "cannot act"),
        ("summary nowhere", "not a result folder"),
        ("encode nothing.y4m c.263", "does not exist"),
        ("encode carphone c.263 --set source.resize=16x1200", "source.resize"),
        ("encode carphone c.mp4", "must end in .263"),
        ("encode carphone c.263 --set decoder.concealment=copy", "no effect"),
        ("encode carphone c.263 --set trials=3", "no effect"),
        ("encode carphone missing/c.263", "does not exist"),
        ("decode small.yaml d.y4m", "cannot be read"),
        ("decode nothing.263 d.y4m", "No such file"),
        ("methods nothing", "has no methods"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2_and_leaves_nothing(
    simctl, tmp_path, line, message
):
    printed = simctl(line, status=2)
    assert message in printed.err
    assert printed.out == ""
    assert [file.name for file in tmp_path.iterdir()] == ["small.yaml"]
