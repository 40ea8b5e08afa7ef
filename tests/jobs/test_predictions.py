"""Predictions in a whole run: their table, the corrected estimates, stopping and resuming."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simctl
from jobs.analysis.comparison.estimate import Series, estimate
from jobs.analysis.comparison.paired import Pair
from jobs.analysis.copying import copy_results
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.statistics.control_variates import Predictions, corrected
from jobs.statistics.trust import Doubt
from jobs.sweep.run_settings import Stopping
from jobs.trials.predictions import choice
from tests.support.allotting import allotted
from tests.support.sweeps import plan_of, run_here, trials_in
from tests.support.sweeps import simctl as command

SWEEP = """
source: {path: carphone, frames: 24, skip: 3}
encoder: {codec: h264, qp: 30, intra_period: 8}
channel: {kind: bernoulli, loss: 0.15}
schemes:
  copy: {decoder.concealment: copy}
  median: {decoder.concealment: median}
  freeze: {decoder.concealment: freeze}
trials: 120
predictions: 2400
"""
RULE = "trials={min: 40, precision: 0.12}", "schemes.median=null", "predictions=20000"


def predictions_in(folder):
    rows = pd.read_parquet(folder / "predictions")
    return rows.sort_values(["point", "trial"], ignore_index=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("predicted") / "results"
    result = run_here(SWEEP, folder)
    assert (result.trials_run, result.predictions_run, result.failures) == (360, 4800, [])
    return folder


def test_each_slope_is_fitted_to_the_other_trials():
    random = np.random.default_rng(0)
    predicted = random.normal(size=(2, 300))
    real = predicted[0, :30] - 0.5 * predicted[1, :30] + random.normal(size=30)
    controls = (predicted[:, :30] - predicted.reshape(2, 10, 30).mean(axis=1)).T
    expected = []
    for trial in range(30):
        others = np.delete(np.column_stack([np.ones(30), controls]), trial, axis=0)
        _, *slopes = np.linalg.lstsq(others, np.delete(real, trial))[0]
        expected.append(real[trial] - controls[trial] @ slopes)
    both = [Predictions(np.arange(300), each) for each in predicted]
    assert corrected(np.arange(30), real, both) == pytest.approx(expected)
    assert corrected(np.arange(30), real, both + both) == pytest.approx(expected)


def test_a_difference_covers_the_truth_whichever_side_has_predictions_or_more_trials():
    covered = []
    for random in map(np.random.default_rng, range(600)):
        luck, own = random.normal(size=(2, 3000))
        ours, baseline = 1 + luck + 0.3 * own, 2 * luck + 0.3 * random.normal(size=3000)
        predicted = (Predictions(np.arange(3000), np.tanh(luck / 3)),)
        sides = (
            Series(np.arange(90), ours[:90], predicted=predicted),
            Series(np.arange(60), baseline[:60]),
        )
        difference = Pair.of(*({(): side} for side in sides)).difference
        covered.append(abs(difference.value - 1) <= difference.half_width() < 0.17)
    assert 0.93 <= np.mean(covered) <= 0.97


def test_predictions_cost_no_verdict_that_the_trials_alone_would_give():
    luck, baseline = np.random.default_rng(0).normal(size=(2, 5000))
    ours = 3 + luck[:100] + 2 * (np.arange(100) == 7)
    predicted = (Predictions(np.arange(5000), luck),)
    pair = Pair.of(
        {(): Series(np.arange(100), ours, predicted=predicted)},
        {(): Series(np.arange(100), 0.01 * baseline[:100])},
    )
    assert (pair.difference.doubt, pair.verdict(40).word) == (Doubt.FEW_TRIALS, "better")


def test_few_trials_cannot_vouch_for_a_perfect_predictor():
    values = np.random.default_rng(0).normal(size=100_000)
    predicted = (Predictions(np.arange(100_000), values),)
    found, plain = (
        estimate({(): Series(np.arange(40), values[:40], predicted=each)})
        for each in (predicted, ())
    )
    assert (plain.error / found.error) ** 2 == pytest.approx(40 / 4)


def test_a_rule_spends_on_predictions_only_where_they_pay():
    real, noise = np.random.default_rng(1).normal(size=(2, 50_000))
    rule = Stopping(precision=0.05)
    _, plain, _ = allotted(rule, real)
    _, trials, predictions = allotted(rule, real, real + 0.2 * noise, 50_000)
    assert trials + predictions / 300 < plain / 8
    _, trials, predictions = allotted(rule, real, noise, 50_000, cheapness=10)
    assert trials + predictions / 10 < 1.1 * plain
    assert allotted(Stopping(precision=0.5), real, real, 50_000)[1:] == (100, 0)


def test_trials_are_the_same_with_predictions_and_each_has_its_own(folder, tmp_path):
    run_here(SWEEP, tmp_path, "predictions=0")
    pd.testing.assert_frame_equal(trials_in(folder), trials_in(tmp_path))
    assert not (tmp_path / "predictions").exists()
    assert "estimate" not in simctl.load(tmp_path).summary
    predictions = predictions_in(folder)
    assert set(predictions.scheme) == {"copy", "median"}
    assert predictions.trial.tolist() == 2 * list(range(2400))
    both = trials_in(folder).merge(predictions, on=["point", "trial"])
    assert both.packets_lost_x.tolist() == both.packets_lost_y.tolist() and len(both) == 240


def test_the_summary_has_the_textbooks_estimate(folder):
    summary = simctl.load(folder).summary.set_index("scheme")
    real = trials_in(folder).query("scheme == 'copy'").psnr_y.to_numpy()
    predicted = predictions_in(folder).query("scheme == 'copy'").psnr_y.to_numpy()
    fit = stats.linregress(predicted[:120], real)
    error = real.std() * np.sqrt((1 - fit.rvalue**2) / 120 + fit.rvalue**2 / 2400)
    row = summary.loc["copy"]
    assert row.psnr_y == pytest.approx(fit.intercept + fit.slope * predicted.mean(), abs=error / 3)
    assert row.psnr_y_high - row.psnr_y == pytest.approx(1.98 * error, rel=0.15)
    assert row.trials + row.trials_saved == pytest.approx(real.var() / error**2, rel=0.3)
    assert summary.estimate.tolist() == ["corrected predictions"] * 2 + ["trials"]
    assert summary.predictions.tolist() == [2400, 2400, 0]


def test_a_comparison_adds_up_and_is_no_wider_than_the_trials_own(folder):
    rows = simctl.load(folder).compare("freeze").set_index("scheme")
    real = trials_in(folder).pivot(index="trial", columns="scheme", values="psnr_y")
    for scheme, row in rows.iterrows():
        plain = stats.ttest_rel(real[scheme], real.freeze).confidence_interval()
        assert row.difference_high - row.difference_low < np.ptp(plain)
        assert row.difference == pytest.approx(row.psnr_y - row.baseline_psnr_y)


def test_a_mean_over_clips_is_that_of_the_corrected_points(tmp_path):
    changes = "schemes=null", "sweep.source.skip=[1, 3]", "trials=40", "metrics=[psnr, ssim]"
    run_here(SWEEP, tmp_path, *changes)
    points = pd.read_parquet(tmp_path / "summary.parquet")
    printed = command("summary", tmp_path, "--mean-over", "source.skip", "--format", "csv").stdout
    [mean] = pd.read_csv(io.StringIO(printed)).itertuples()
    for column in ("psnr_y", "ssim_y"):
        assert getattr(mean, column) == pytest.approx(points[column].mean())
        assert points[column].mean() != pytest.approx(trials_in(tmp_path)[column].mean())
    assert (mean.predictions, mean.estimate) == (4800, "corrected predictions")


def test_a_rule_stops_sooner_and_at_the_same_place_when_resumed(tmp_path):
    whole = run_here(SWEEP, tmp_path / "whole", *RULE).summary
    copy, freeze = whole.to_pylist()
    assert copy["stopped"] == freeze["stopped"] == "precision"
    assert copy["psnr_y_high"] - copy["psnr_y"] <= 0.12 and copy["trials_saved"] > copy["trials"]
    run_here(SWEEP, tmp_path / "parts", RULE[1], "trials=13", "predictions=50")
    assert run_here(SWEEP, tmp_path / "parts", *RULE).summary.equals(whole)
    again = run_here(SWEEP, tmp_path / "parts", *RULE)
    assert again.trials_run == again.predictions_run == 0


def test_predictions_alone_are_marked_and_trials_can_follow(folder, tmp_path):
    run_here(SWEEP, tmp_path, "trials=0", "schemes.freeze=null")
    results = simctl.load(tmp_path)
    assert results.trials.empty and len(results.predictions) == 4800
    means = results.predictions.groupby("point").psnr_y.mean()
    for row in results.summary.itertuples():
        assert (row.trials, row.estimate, row.interval_trusted) == (0, "predictions alone", False)
        assert row.psnr_y == pytest.approx(means[row.point])
    assert results.compare().reason.tolist() == [Doubt.PREDICTIONS_ALONE]
    assert "predictions alone" in (tmp_path / results.report()).read_text()
    assert run_here(SWEEP, tmp_path).predictions_run == 0
    pd.testing.assert_frame_equal(simctl.load(tmp_path).summary, simctl.load(folder).summary)


def test_another_versions_predictions_are_made_again_and_never_mixed(folder, tmp_path, monkeypatch):
    shutil.copytree(folder, tmp_path / "later")
    monkeypatch.setattr(choice, "code_version", lambda: "later")
    assert run_here(SWEEP, tmp_path / "later", "predictions=0").predictions_run == 0
    assert len(predictions_in(tmp_path / "later")) == 4800
    result = run_here(SWEEP, tmp_path / "later", "schemes.median=null")
    assert (result.trials_run, result.predictions_run) == (0, 2400)
    by_scheme = predictions_in(tmp_path / "later").groupby("scheme").predictor
    assert by_scheme.size().tolist() == [2400, 2400] and by_scheme.nunique().tolist() == [1, 1]


def test_a_copy_has_the_predictions(folder, tmp_path):
    copy_results(Location.of(folder), Location.of(tmp_path))
    pd.testing.assert_frame_equal(predictions_in(tmp_path), predictions_in(folder))


@pytest.mark.slow
def test_workers_change_no_prediction_of_a_call(tmp_path):
    sweep = tmp_path / "calls.yaml"
    sweep.write_text(
        "source: {path: carphone}\nencoder: {codec: vp8}\nfeedback: webrtc\ntrials: 12\n"
        "network: {delay: 40ms, capacity: {path: cellular-weak}}\npredictions: 600\n"
        "congestion: gcc\nsweep: {network.queue: [20kB, 100kB]}\n"
    )
    for workers in (2, 0):
        command("run", sweep, "-o", tmp_path / str(workers), "--workers", workers, "--no-report")
    pd.testing.assert_frame_equal(predictions_in(tmp_path / "2"), predictions_in(tmp_path / "0"))
    assert len(predictions_in(tmp_path / "2")) == 1200


def test_points_without_predictions_say_why(caplog):
    plan_of(SWEEP, "sweep.channel.loss=[0, 0.1]")
    assert "3 of 6 points (copy, median, freeze), plain trials run" in caplog.text
    assert "1 of 6 points (freeze), plain trials run" in caplog.text and "look-ups" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["trials=0", "predictions=0"], "nothing would be run"),
        (["predictions=120"], "cannot act unless it exceeds the 120 trials"),
        (["predictions=-1"], "predictions cannot be -1"),
        (["predictions=1e8"], "predictions cannot be"),
        (["trials=0", "record=pictures"], "no picture is decoded"),
        (["trials=0", "feedback=nack"], "cannot be predicted: feedback changes the stream"),
    ],
)
def test_predictions_that_cannot_act_are_refused(changes, message):
    with pytest.raises(SweepError, match=message):
        plan_of(SWEEP, *changes)
