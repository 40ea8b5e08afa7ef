"""The columns of calls in the summary, comparisons, stopping and the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import stats

import simctl
from jobs.analysis.comparison.choice import summary_of_bests
from jobs.analysis.comparison.overview import Overview
from jobs.base.location import Location
from jobs.sweep.call_metrics import ALL_METRICS, CALL_METRICS, NEUTRAL
from tests.release.commands import command as command_here
from tests.support.sweeps import SMALL, run_here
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
NOT_OF_THESE_CALLS = {"kbps_competing", "kbps_target", "picture_height"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    run_here(SWEEP, folder := tmp_path_factory.mktemp("calls"))
    return simctl.load(folder)


def test_each_column_has_its_mean_and_students_interval(results):
    assert results.summary.network_delay.tolist() == [20, 90] * 2
    row = results.summary.iloc[3]
    trials = results.trials[results.trials.point == row.point]
    assert trials.stalls.dtype == trials.packets_retransmitted.dtype == "int64"
    for name in CALL_METRICS.keys() - NOT_OF_THESE_CALLS:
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


def test_delays_are_those_of_the_median_call_everywhere(results):
    name = "delay_ms_p95_median"
    by_point = results.trials.groupby("point").delay_ms_p95
    for row in results.summary.itertuples():
        test = stats.quantile_test(by_point.get_group(row.point))
        ends = getattr(row, f"{name}_low"), getattr(row, f"{name}_high")
        assert ends == tuple(test.confidence_interval())
    medians = by_point.median()[results.summary.point].to_numpy()
    assert results.summary[name].tolist() == pytest.approx(medians)
    compared = results.compare(metric="delay_ms_p95")
    assert compared[name].tolist() == pytest.approx(medians[2:])
    assert compared.difference.tolist() == pytest.approx(medians[2:] - medians[:2])
    averaged = results.compare(metric="delay_ms_p95", mean_over="network.delay")
    assert averaged.difference[0] == pytest.approx(compared.difference.mean())
    [axes] = results.plot(metric="delay_ms_p95").axes
    assert np.concatenate([line.get_ydata() for line in axes.lines]) == pytest.approx(medians)
    assert f" {medians[3]:.0f} ±" in results.table(metric=name, format="table")


def test_every_column_of_the_trials_is_a_metric(results):
    columns = list(results.trials.loc[:, "trial":])[1:]
    for name in set(columns) - NOT_OF_THESE_CALLS:
        compared, metric = results.compare(metric=name), ALL_METRICS[name]
        grouped = results.trials.groupby("point")[name]
        expected = grouped.mean() if metric.column == name else grouped.median()
        if not results.trials[name].isna().any():
            assert compared[metric.column].tolist() == pytest.approx(
                expected[compared.point].tolist()
            )
        words = ("lower", "higher") if metric in NEUTRAL else ("worse", "better")
        less_is_better = metric.less_is_better and metric not in NEUTRAL
        for row in compared[~compared.verdict.isin(["equal", "unclear", None])].itertuples():
            assert row.verdict == words[(row.difference > 0) != less_is_better], name
    assert set(results.compare(metric="packet_loss").verdict) == {"better"}
    assert set(results.compare(metric="kbps_retransmitted").verdict) == {"higher"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"metric": "utilisation", "best_over": "network.delay"}, "neither more nor less"),
        ({"metric": "frozen_s"}, "Did you mean frozen_ms"),
        ({"metric": "trial"}, "has no metric trial"),
    ],
)
def test_a_metric_that_cannot_serve_is_refused(results, call, message):
    with pytest.raises(simctl.Error, match=message):
        results.compare(**call)


def test_calls_are_compared_by_quality_stalls_and_delay_together(results):
    together = results.compare()
    for name in ("stall_ms", "frozen_ms", "delay_ms_p50_median"):
        alone = results.compare(metric=name)
        assert together[f"{name}_difference_low"].equals(alone.difference_low)
        assert together[f"{name}_verdict"].equals(alone.verdict)
        assert alone.psnr_y_difference.equals(together.difference)
    lines = command_here("compare", results.folder).out.splitlines()
    assert {"psnr_y", "stall_ms", "delay_ms_p50"} <= set(lines[0].split())
    assert lines.index("") == 3 and max(map(len, lines)) <= 100
    assert f"{together.difference[0]:+.2f}" in lines[1]


def test_the_share_of_lost_packets_is_of_all_that_were_sent(tmp_path):
    run_here(SMALL, tmp_path, "schemes.refreshed={feedback: retransmit}", "trials=10")
    results = simctl.load(tmp_path)
    sums = results.trials.groupby("point")[["packets_lost", "packets_sent"]].sum()
    compared = results.compare(metric="packet_loss")
    expected = (sums.packets_lost / sums.packets_sent)[compared.point].tolist()
    assert compared.packet_loss.tolist() == pytest.approx(expected)
    assert results.summary.packet_loss[2:].tolist() == pytest.approx(expected)
    with pytest.raises(simctl.Error, match="only a point with a network"):
        results.plot(metric="frozen_ms")


@pytest.mark.parametrize(
    ("sweep", "name", "precision", "stopped"),
    [
        (SMALL, "packet_loss", 0.01, "precision"),
        (SMALL, "mse_u", 2, "precision"),
        (SMALL, "kbps_wire", 1, "certain"),
        (SWEEP, "delay_ms_p95", 45, "precision"),
    ],
    ids=lambda value: str(value)[:12].strip(),
)
def test_stopping_by_any_column(tmp_path, sweep, name, precision, stopped):
    rule = f"trials={{metric: {name}, precision: {precision}, min: 20, max: 3000}}"
    summary = run_here(sweep, tmp_path, rule).summary.to_pandas()
    assert set(summary.stopped) == {stopped} and summary.interval_trusted.all()
    column = ALL_METRICS[name].column
    for end in ("low", "high"):
        assert (abs(summary[f"{column}_{end}"] - summary[column]) <= precision).all()
    assert run_here(sweep, tmp_path, rule).trials_run == 0


def test_rows_that_lack_a_column_get_nulls_when_their_folder_is_extended(tmp_path):
    run_here(SWEEP, tmp_path, "trials=2")
    [part] = (tmp_path / "trials").iterdir()
    lacking = ["kbps_parity", "frozen_ms"]
    pq.write_table(pq.read_table(part).drop_columns(lacking), part)
    with pytest.raises(simctl.Error, match="before simctl measured it"):
        simctl.load(tmp_path).compare(metric="frozen_ms")
    run_here(SWEEP, tmp_path, "trials=4")
    rows = pd.read_parquet(tmp_path / "trials")
    assert all(rows[name].isna().equals(rows.trial < 2) for name in lacking)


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
@pytest.mark.parametrize("metric", [None, "stall_ms", "delay_ms_p50", "packet_loss", "kbps_wire"])
def test_the_report_shows_delay_stalls_and_one_call(results, metric):
    page = Path(results.report(metric=metric)).read_text("utf-8")
    assert "<b>nack" not in page and "has no" not in page
    figures = {file.stem for file in Path(results.folder, "figures").glob("*.png")}
    wanted = {"psnr_y-delay_ms_p95", "stall_ms-network_delay", "delay_ms_p95-distribution"}
    assert figures >= {*wanted, "time"}


@pytest.mark.slow
def test_the_commands(results, tmp_path):
    table = command("summary", results.folder, "--metric", "packets_late").stdout
    assert {"delay_ms_p50", "stall_ms", "packets_late"} <= set(table.split())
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
