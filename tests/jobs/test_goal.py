"""Sweeps with a goal: what they accept, and what a run leaves in its folder."""

import pandas as pd
import pytest

import simctl
from jobs.analysis.copying import copy_results
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.sweep.call_metrics import ALL_METRICS
from jobs.sweep.choices import conditions_of
from simctl.answer import print_answer
from tests.support import sweeps
from tests.support.sweeps import run_here, sweep_of, trials_in

GRID = """
source: {path: carphone, frames: 8, skip: 3}
transport: {packets: segment}
channel: bernoulli
schemes:
  plain: {}
  protected:
    transport.fec: {kind: erasure, n: 12}
    sweep: {transport.fec.k: [10, 6]}
sweep:
  channel.loss: [0.1, 0.6]
  decoder.concealment: [copy, median]
trials: 300
goal: {maximise: psnr_y, subject_to: {packet_loss: "< 8%", kbps_wire: "<= 150k"}}
"""
CALLS = "network.delay=40ms", "playout=deadline", "playout.latency=200ms"


def conditions(*changes):
    sweep = sweep_of(GRID, *changes)
    found = conditions_of(sweep.run.goal, sweep.document, sweep.points)
    return {name: len(choices) for name, choices in found.items()}


def test_the_keys_that_are_not_choices_are_conditions():
    assert conditions() == {"channel.loss=0.1": 6, "channel.loss=0.6": 6}
    assert conditions("goal.over=scheme")["channel.loss=0.6, decoder.concealment=copy"] == 3
    by_scheme = conditions("goal.over=[decoder_concealment, channel.loss]")
    assert by_scheme["scheme=plain"] == by_scheme["scheme=protected, transport.fec.k=6"] == 4


@pytest.mark.parametrize(
    "bound, read",
    [
        ("stall_ms=<1.5 s", "stall_ms < 1500 ms"),
        ("frozen_ms=< 1 %", "frozen_ms < 1 % of the call"),
        ("delay_ms_p95=<= 150", "delay_ms_p95_median <= 150 ms"),
        ("packet_loss=< 0.1%", "packet_loss < 0.001"),
        ("psnr=>= 35 dB", "psnr_y >= 35 dB"),
        ("kbps_wire=> 800, < 1.5 Mbit/s", "kbps_wire > 800 kbit/s; kbps_wire < 1500 kbit/s"),
    ],
)
def test_bounds_are_read_with_their_units(bound, read):
    goal = sweep_of(GRID, *CALLS, "goal.subject_to=null", f"goal.subject_to.{bound}").run.goal
    assert "; ".join(map(str, goal.bounds(ALL_METRICS))) == read


def test_set_replaces_the_objective_or_removes_the_goal():
    assert sweep_of(GRID, "goal.minimise=freezes").run.goal.objective == "freezes"
    assert sweep_of(GRID, "goal=null").run.goal is None


@pytest.mark.parametrize(
    "change, cause",
    [
        ("goal={over: scheme}", "either maximise or minimise"),
        ("goal={maximise: psnr, minimise: freezes}", "either maximise or minimise"),
        ("goal.maximise=beauty", "beauty, which is not a metric"),
        ("goal.maximise=vmaf", "goal.maximise is vmaf, which is not measured"),
        ("goal.subject_to.stall_ms=<1s", "stall_ms, which only a point with a network has"),
        ("goal.subject_to.freeze=<1", "Did you mean freezes"),
        ("goal.subject_to.freezes=1", "it takes <, <="),
        ("goal.subject_to.freezes=< nan", "not a number"),
        ("goal.subject_to.freezes=< 1%", "not a share"),
        ("goal.subject_to.freezes=< 0", "never below 0"),
        ("goal.subject_to.packet_loss=< 5", "from 0 to 1"),
        ("goal.subject_to.kbps_wire=< 800000", "Write 800k or 800M"),
        ("goal.subject_to={psnr: > 30}", "begins with > in quotes"),
        ("goal.over=encoder.qp", "encoder.qp, which is not swept"),
        ("trials={precision: 1, metric: freezes}", "compares choices by psnr_y"),
        ("schemes.plain.goal.maximise=psnr", "holds for the whole sweep"),
    ],
)
def test_a_bad_goal_is_refused_with_its_cause(change, cause):
    with pytest.raises(SweepError, match=cause):
        sweep_of(GRID, change)


def test_a_lone_choice_needs_a_bound():
    lone = "schemes=null", "sweep.decoder.concealment=null"
    assert conditions(*lone) == {"channel.loss=0.1": 1, "channel.loss=0.6": 1}
    with pytest.raises(SweepError, match="single choice"):
        sweep_of(GRID, *lone, "goal.subject_to=null")


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("goal") / "raced"
    run_here(GRID, folder)
    return folder


def test_the_winner_is_the_full_sweeps_best_with_the_figures_of_its_last_trials(raced, tmp_path):
    full = run_here(GRID, tmp_path / "full", "goal=null").summary.to_pandas()
    allowed = full.query("packet_loss < 0.08 and kbps_wire <= 150")
    assert set(allowed.channel_loss) == {0.1} and allowed.psnr_y.max() < full.psnr_y.max()
    results = simctl.load(raced)
    [winner] = results.goal.query("outcome == 'winner'").itertuples()
    assert winner.point == allowed.point[allowed.psnr_y.idxmax()]
    assert set(results.goal.query("channel_loss == 0.6").outcome) == {"out of bounds"}
    rows = trials_in(raced)
    fresh = rows[rows.trial >= winner.first_trial]
    assert set(fresh.point) == {winner.point} and len(fresh) == winner.trials == 300
    assert winner.psnr_y == pytest.approx(fresh.psnr_y.mean())
    assert len(rows) < full.trials.sum() / 2
    assert {"out of bounds", "count"} <= set(results.summary.stopped)
    assert "unfinished" not in set(results.summary.stopped)


def test_rows_that_a_folder_already_holds_change_no_answer(raced, tmp_path):
    answer = pd.read_parquet(raced / "goal.parquet")
    for count in (40, 400):
        run_here(GRID, tmp_path / "out", "goal=null", f"trials={count}")
        with pytest.raises(simctl.Error, match="no goal"):
            _ = simctl.load(tmp_path / "out").goal
        run_here(GRID, tmp_path / "out")
        assert pd.read_parquet(tmp_path / "out" / "goal.parquet").equals(answer)
    assert run_here(GRID, tmp_path / "out").trials_run == 0


def test_the_answer_is_printed_within_100_columns_and_goes_with_a_copy(raced, tmp_path, capsys):
    copy_results(Location.of(raced), Location.of(tmp_path / "copy"))
    print_answer(Location.of(tmp_path / "copy"))
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 100
    text = " ".join(lines)
    assert "comes from protected, decoder.concealment=median, transport.fec.k=10." in text
    assert "At channel.loss=0.6, no choice has packet_loss < 0.08 and kbps_wire <= 150" in text


def test_the_answer_says_when_a_trace_is_short(tmp_path, capsys):
    (tmp_path / "losses.txt").write_text("0000000100000000000110000" * 8)
    changes = "channel={kind: trace, path: losses.txt}", "sweep.channel.loss=null", "trials=40"
    run_here(GRID, tmp_path / "out", *changes, folder=tmp_path)
    print_answer(Location.of(tmp_path / "out"))
    assert "holds for that file" in " ".join(capsys.readouterr().out.split())


def test_predictions_alone_are_split_between_the_race_and_the_winner(tmp_path, capsys):
    sweep = """
    source: {path: carphone, frames: 12}
    encoder: {codec: h264}
    channel: {kind: bernoulli, loss: 0.2}
    sweep: {encoder.intra_period: [2, 12]}
    trials: 0
    predictions: 400
    goal: {maximise: psnr}
    """
    assert run_here(sweep, tmp_path / "out").trials_run == 0
    results = simctl.load(tmp_path / "out")
    winner = results.goal.iloc[0]
    fresh = results.predictions[results.predictions.trial >= winner.first_trial]
    assert (winner.encoder_intra_period, len(fresh)) == (2, 200)
    assert winner.psnr_y == pytest.approx(fresh.psnr_y.mean())
    print_answer(Location.of(tmp_path / "out"))
    assert "rests on predictions alone" in " ".join(capsys.readouterr().out.split())


@pytest.mark.slow
def test_workers_give_the_same_answer_and_the_commands_show_it(raced, tmp_path):
    (tmp_path / "grid.yaml").write_text(GRID)
    printed = sweeps.simctl("run", "grid.yaml", "-o", "out", "--workers", 2, cwd=tmp_path).stdout
    assert trials_in(tmp_path / "out").equals(trials_in(raced))
    assert simctl.load(tmp_path / "out").goal.equals(simctl.load(raced).goal)
    assert printed == sweeps.simctl("summary", raced).stdout and "fresh trials" in printed
    report = (tmp_path / "out" / "report.html").read_text()
    assert report.index("fresh trials") < report.index("<figure>")
