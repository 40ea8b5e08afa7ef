"""The columns of calls in the summary, comparisons, stopping and the report."""

from pathlib import Path

import pytest
from scipy import stats

import simctl
from jobs.analysis.comparison.choice import summary_of_bests
from jobs.analysis.comparison.overview import Overview
from jobs.base.location import Location
from jobs.sweep.call_metrics import CALL_METRICS
from tests.support.sweeps import run_here
from tests.support.sweeps import simctl as command
from tests.support.video import read_with_ffmpeg

SWEEP = """
source: {path: carphone, frames: 8, resize: 64x48, rate: 25, duration: 2s}
transport: {packets: picture}
channel: {kind: bernoulli, loss: 0.05}
network: {jitter: 3ms, capacity: 1M}
schemes:
  bare: {}
  "<b>nack": {feedback: retransmit}
sweep: {network.delay: [0.02s, 90ms]}
trials: 400
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    run_here(SWEEP, folder := tmp_path_factory.mktemp("calls"))
    return simctl.load(folder)


def test_each_column_has_its_mean_and_students_interval(results):
    assert results.summary.network_delay.tolist() == [20, 90] * 2
    row = results.summary.iloc[3]
    trials = results.trials[results.trials.point == row.point]
    assert trials.stalls.dtype == trials.packets_retransmitted.dtype == "int64"
    for name in CALL_METRICS:
        half = stats.t.ppf(0.975, 399) * trials[name].sem()
        expected = [trials[name].mean() + offset for offset in (0, -half, half)]
        assert row[[name, f"{name}_low", f"{name}_high"]].tolist() == pytest.approx(expected)


def test_less_is_better_but_for_pictures_shown(results):
    stalled, delay, shown = (
        results.compare(metric=name) for name in ("stall_ms", "delay_ms_p95", "shown_per_second")
    )
    assert (stalled.difference < 0).all() and set(stalled.verdict) == {"better"}
    assert (delay.difference > 0).all() and set(delay.verdict) == {"worse"}
    assert (shown.difference > 0).all() and set(shown.verdict) == {"better"}
    overview = Overview.of(Location.of(results.folder), "delay_ms_p95")
    best = summary_of_bests(overview, ["network.delay"])
    assert (best["network_delay"].to_pylist(), best["choice"][1].as_py()) == ([20, 20], "clear")
    bests = results.compare(metric="stall_ms", best_over="network.delay")
    assert (bests.network_delay[0], bests.verdict[0]) == (20, "better")
    assert results.compare(metric="stall_ms", mean_over="network.delay").difference[0] < 0


@pytest.mark.slow
def test_stopping_by_the_time_stalled(tmp_path):
    rule = "trials={metric: stall_ms, precision: 40, min: 50}"
    summary = run_here(SWEEP, tmp_path, rule).summary.to_pandas()
    assert set(summary.stopped) == {"precision"} and summary.trials.nunique() > 1
    assert (summary.stall_ms_high - summary.stall_ms <= 40).all()


@pytest.mark.slow
def test_calls_that_show_nothing_have_no_delay_and_still_end(tmp_path):
    changes = "transport.protect_first=0", "channel.loss=1", "network.jitter=0"
    rule = "trials={metric: delay_ms_p95, precision: 1, min: 4, max: 9}"
    summary = run_here(SWEEP, tmp_path, *changes, rule).summary.to_pandas()
    assert summary.delay_ms_p95.isna().all() and set(summary.stopped) == {"certain"}
    assert (summary.stalls == 1).all() and (summary.stall_ms == 2040).all()
    assert Path(simctl.load(tmp_path).report(metric="psnr")).exists()


@pytest.mark.slow
def test_a_short_trace_of_capacity_is_not_trusted(tmp_path):
    (tmp_path / "link.csv").write_text("time_s,kbps\n0,900\n5,200\n")
    changes = "network.capacity={path: link.csv}", "trials=40"
    summary = run_here(SWEEP, tmp_path / "out", *changes, folder=tmp_path).summary.to_pandas()
    assert (summary.trace_calls == 5).all() and not summary.interval_trusted.any()
    assert simctl.load(tmp_path / "out").replay(summary.point[0]).psnr_y > 0


@pytest.mark.slow
@pytest.mark.parametrize("metric", [None, "stall_ms"])
def test_the_report_shows_delay_stalls_and_one_call(results, metric):
    page = Path(results.report(metric=metric)).read_text("utf-8")
    assert "<b>nack" not in page and "has no" not in page
    figures = {file.stem for file in Path(results.folder, "figures").glob("*.png")}
    wanted = {"psnr_y-delay_ms_p95", "stall_ms-network_delay", "delay_ms_p95-distribution"}
    assert figures >= {*wanted, "call-1", "call-2", "pictures"}


@pytest.mark.slow
def test_the_commands(results, tmp_path):
    table = command("summary", results.folder, "--metric", "packets_late").stdout
    assert {"delay_ms_p95", "stall_ms", "packets_late"} <= set(table.split())
    assert "better" in command("compare", results.folder, "--metric", "stall_ms").stdout
    replay = "replay", results.folder, "--point", results.summary.point[3], "--trial", 2, "-o"
    assert "stalls as they were seen" in command(*replay, tmp_path / "seen.y4m").stderr
    command(*replay, tmp_path / "scored.y4m", "--scored")
    seen, scored = (read_with_ffmpeg(tmp_path / f"{name}.y4m") for name in ("seen", "scored"))
    repeats = [(video[1:] == video[:-1]).all(axis=1).sum() for video in (seen, scored)]
    assert repeats[0] > repeats[1]


@pytest.mark.slow
def test_check_reads_the_trace_and_estimates_the_time(tmp_path):
    (tmp_path / "link.up").write_text("".join(f"{n}\n" for n in [*range(1, 3001), 4000]))
    (tmp_path / "s.yaml").write_text(SWEEP)
    changes = "--set", "network.capacity={path: link.up}", "--set", "schemes.bare.feedback=keyframe"
    lines = command("check", "s.yaml", *changes, cwd=tmp_path).stdout
    assert "4 s, mean 9.03 Mbit/s, outages of 200 ms or more: 1 (1 s in all" in lines
    assert "holds 2.0 separate calls" in lines and "About " in lines
