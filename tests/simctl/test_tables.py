"""The tables and notes that the commands print, and comparisons across a swept key."""

import csv
import io
import json
import logging
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import simctl as api
from codec.base.duration import Duration
from jobs.analysis.written import written
from jobs.base.numbers import parse_number
from jobs.sweep.call_metrics import metric_in
from jobs.sweep.schema import sweep_schema
from simctl.studies import GROUPS, STUDIES
from simctl.tables.columns import Column, Need, figures
from simctl.tables.fitting import fitted
from simctl.terminal.messages import show_notices
from simctl.terminal.tables import aligned
from tests.release.commands import command
from tests.support.sweeps import run_here

NAMES = ["[a|b] *c* <i>", r"50% \x & y_1 #{$^~} -- é影"]
CALLS = f"""
source: {{path: carphone, frames: 6}}
channel: {{kind: trace}}
network: {{delay: 40ms}}
playout: {{kind: deadline}}
metrics: [ssim]
schemes: {json.dumps({NAMES[0]: {}, NAMES[1]: {"encoder.intra_period": 3}})}
sweep:
  channel.path: a-folder-of-traces/*.txt
  playout.latency: [60ms, 1s]
  encoder.bitrate: [100k, 200k]
trials: 4
"""
ONE_SCHEME = """
source: {path: carphone, frames: 6}
channel: {kind: bernoulli, loss: 10%}
sweep:
  encoder.qp: [4, 8, 12, 20]
  encoder.intra_period: [0, 2]
trials: 20
"""


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calls")
    (folder / "a-folder-of-traces").mkdir()
    for name, losses in (("office-on-a-tuesday", "0001" * 9), ("train-to-the-coast", "00001" * 9)):
        (folder / "a-folder-of-traces" / f"{name}.txt").write_text(losses)
    run_here(CALLS, folder / "out", folder=folder)
    return folder / "out"


@pytest.mark.parametrize(
    "line",
    ["summary", "summary --mean-over channel.path", "compare", "compare --across playout.latency"],
)
def test_a_wide_sweep_fits_with_distinct_headings_and_each_reason_once(calls, line):
    name, *options = line.split()
    out, err = command(name, calls, *options)
    assert max(map(len, (out + err).splitlines())) <= 100
    header = re.split(r"  +", out.splitlines()[0].strip())
    assert len(set(header)) == len(header) and "psnr_y" in header
    assert " 100k" in out and " 1s" in out and "a-folder" not in out
    rows = csv.DictReader(io.StringIO(command(name, calls, *options, "--format=csv").out))
    said = " ".join(err.split())
    assert {said.count(row["reason"][:20]) for row in rows if row["reason"]} - {0} == {1}
    assert "sweep several" not in said


def test_advice_asks_for_more_traces_only_under_their_mean(calls):
    alone, averaged = (
        " ".join(command("summary", calls, *more).err.split())
        for more in ([], ["--mean-over=channel.path"])
    )
    assert "use --mean-over channel.path." in alone and "Bring" not in alone
    assert "too few traces" in averaged and "--mean-over" not in averaged


def test_a_printed_id_finds_its_point(calls):
    results = api.load(calls)
    shown = dict(re.findall(r"^([0-9a-f]{6}) .* (\d+\.\d\d) ±", repr(results), re.MULTILINE))
    assert shown == {row.point[:6]: f"{row.psnr_y:.2f}" for row in results.summary.itertuples()}
    assert results.replay(point := min(shown), 0).point.startswith(point)


def test_any_table_fits_and_keeps_what_is_always_needed():
    chance = random.Random(1)
    for _ in range(100):
        rows = range(chance.choice([0, 1, 5]))
        needs = [Need.LABEL] * chance.randint(0, 8) + [Need.ALWAYS] * 2
        columns = [
            Column(f"c{at}", "", [f"{at}:{row}" + "x" * width for row in rows], need)
            for at, need in enumerate(needs + chance.choices(list(Need)[2:], k=8))
            for width in [chance.randint(0, 60 if need is Need.LABEL else 18)]
        ]
        lines = "\n".join(aligned(*fitted(columns))).splitlines()
        assert max(map(len, lines)) <= 100
        words = set(re.split(r"[ ,\n]|[.:](?!\d)", "\n".join(lines)))
        assert {cell for each in columns[: len(needs)] for cell in each.cells} <= words
        assert {each.name for each in columns} <= words or not rows


def test_a_written_value_reads_back_as_itself_for_every_key_that_takes_a_time():
    for key, schema in sweep_schema()["definitions"].items():
        if "us|ms" in str(schema) and "properties" not in str(schema) and key != "channel.loss":
            texts = written(key.replace(".", "_"), [0.5, 40.0, 2000.0])
            assert list(map(Duration.parse, texts)) == [0.5, 40, 2000], key
    for column, values in (("encoder_bitrate", [9600, 2_500_001]), ("channel_loss", [0.07, 1e-5])):
        assert list(map(parse_number, written(column, values))) == values


@pytest.mark.parametrize(
    ("value", "text"), [(12345.678, "12346"), (0.0012345, "0.001234"), (3.2e-7, "3.200e-07")]
)
def test_a_plug_ins_metric_has_digits_that_suit_its_size(value, text):
    assert figures([{"mine": value}], "mine", metric_in("mine"), interval=False) == [text]


def test_markdown_renders_as_the_figures_and_keeps_text_as_text(calls):
    results = api.load(calls)
    text = results.table("compare", metric="psnr")
    assert f"{text}\n" == command("compare", calls, "--metric=psnr", "--format=markdown").out
    for kind, column, sign in (("summary", "psnr_y", ""), ("compare", "difference", "+")):
        tokens = MarkdownIt().enable("table").parse(results.table(kind))
        parts = [part for token in tokens for part in token.children or ()]
        assert {part.type for part in parts} == {"text"}
        cells = [part.content.replace("\N{MINUS SIGN}", "-") for part in parts]
        assert {NAMES[1], "PSNR (dB)", "100 kbit/s", "60 ms"} <= set(cells)
        values = (results.summary if kind == "summary" else results.compare())[column]
        assert {f"{value:{sign}z.2f}" for value in values} <= {cell.split()[0] for cell in cells}


def test_latex_escapes_text_and_compiles(calls, tmp_path):
    tables = [command(name, calls, "--format=latex").out for name in ("summary", "compare")]
    assert r"50\% \textbackslash{}x \& y\_1 \#\{\$" in tables[0] and "$-$" in tables[1]
    assert api.load(calls).table(format="latex") + "\n" == tables[0]
    if shutil.which("pdflatex"):
        start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        (tmp_path / "t.tex").write_text("\n".join([start, *tables, r"\end{document}"]), "utf-8")
        subprocess.run(["pdflatex", "-interaction=batchmode", "t.tex"], cwd=tmp_path, check=True)


def test_comparing_across_a_key_equals_comparing_the_same_points_as_schemes(tmp_path):
    run_here(ONE_SCHEME, tmp_path / "key")
    schemes = "schemes: {never: {}, often: {encoder.intra_period: 2}}"
    as_schemes = ONE_SCHEME.replace("  encoder.intra_period: [0, 2]", schemes)
    run_here(as_schemes, tmp_path / "schemes")
    by_key, by_scheme = api.load(tmp_path / "key"), api.load(tmp_path / "schemes")
    for options in ({}, {"best_over": "encoder.qp"}, {"mean_over": "encoder.qp"}):
        expected = by_scheme.compare("often", **options).loc[:, "trials":]
        assert by_key.compare(2, **options).loc[:, "trials":].equals(expected)
    assert by_key.compare("encoder.intra_period=2").bd_rate.notna().all()
    assert "bd_rate" not in by_key.compare(across="encoder.qp")


@pytest.mark.parametrize(
    ("key", "value", "stored"),
    [
        ("playout.latency", "0.06s", 60),
        ("encoder.bitrate", "200k", 200_000),
        ("channel.path", "train-to-the-coast.txt", "a-folder-of-traces/train-to-the-coast.txt"),
    ],
)
def test_each_point_is_paired_with_its_own_schemes_point_at_the_baseline(calls, key, value, stored):
    results, column = api.load(calls), key.replace(".", "_")
    compared, summary = results.compare(value, across=key), results.summary.set_index("point")
    ours, partners = summary.loc[compared.point], summary.loc[compared.baseline_point]
    same = list({"scheme", "playout_latency", "encoder_bitrate", "channel_path"} - {column})
    assert len(compared) == 8 and (partners[column] == stored).all()
    assert (ours[same].to_numpy() == partners[same].to_numpy()).all()
    stalls = ours.frozen_ms.to_numpy() - partners.frozen_ms.to_numpy()
    assert compared.frozen_ms_difference.tolist() == pytest.approx(stalls)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--across playout.latency --baseline 2s", "The choices are 60ms, 1s."),
        ("--across playout.latenc", "Did you mean playout.latency?"),
        ("--across playout.latency --best-over playout.latency", "none to compare"),
    ],
)
def test_a_baseline_that_cannot_serve_is_refused(calls, options, message):
    assert message in command("compare", calls, *options.split(), status=2).err


def test_one_scheme_with_no_plain_subject_names_the_keys(simctl):
    Path("s.yaml").write_text(ONE_SCHEME.replace("encoder.intra_period", "source.start"))
    simctl("run s.yaml -o out --workers 0 --no-report --set trials=1")
    assert "--across encoder.qp or source.start" in simctl("compare out", status=2).err


def test_a_notice_about_many_files_is_given_once(capsys):
    finish = show_notices()
    for name, count in (("a.txt", 1), ("b.txt", 25), ("a.txt", 1), ("c.txt", 3)):
        logging.getLogger("channel").warning("%s lacks %d packets.", name, count)
    finish()
    first, rest = capsys.readouterr().err.splitlines()
    assert first == "Note: a.txt lacks 1 packets." and "b.txt, c.txt" in rest


def test_every_study_is_in_one_group_and_every_list_fits():
    assert sorted(name for names in GROUPS.values() for name in names) == sorted(STUDIES)
    for line in ("studies", "methods", "methods codec", "methods feedback"):
        assert max(map(len, command(*line.split()).out.splitlines())) <= 100
