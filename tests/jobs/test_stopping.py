"""Intervals that cover the truth, and points that stop where the rule says."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jobs.base.errors import SweepError
from jobs.statistics.moments import Mean
from jobs.statistics.stopping_rule import reason_to_stop
from jobs.sweep.run_settings import Stopping
from tests.support.allotting import allotted
from tests.support.sweeps import SMALL, plan_of, psnr_after_losses, run_here, sweep_of, trials_in

RULE = "trials={min: 20, max: 400, precision: 0.25}"


@pytest.fixture(scope="module")
def every_outcome():
    """One exposed picture has nine packets, so 512 patterns give the true mean."""
    plan = plan_of("source: {path: carphone, frames: 2, skip: 6}")
    [point], lost = plan.points, np.array(list(product([False, True], repeat=9)))
    clip = plan.planner.clip(point.settings.source)
    return lost.sum(axis=1), psnr_after_losses(lost, point, clip)


PREDICTORS = {
    None: lambda losses, quality, random: None,
    "count of losses": lambda losses, quality, random: 36.0 - losses,
    "upside down and biased": lambda losses, quality, random: 9 - (quality - quality.max()) ** 3,
    "noise": lambda losses, quality, random: random.normal(size=len(losses)),
}


@pytest.mark.parametrize(
    ("loss", "trials", "predictor"),
    [
        (0.1, 200, None),
        (0.1, Stopping(min=10, precision=0.15), None),
        (0.1, Stopping(min=2, precision=5), None),
        (0.003, Stopping(min=10, precision=0.1, max=20_000), None),
        (0.1, 200, "count of losses"),
        (0.1, 200, "upside down and biased"),
        (0.1, Stopping(min=40, precision=0.1), "noise"),
        (0.1, Stopping(min=40, precision=0.1), "upside down and biased"),
        (0.003, Stopping(precision=0.015, max=20_000), "count of losses"),
        (0.003, Stopping(precision=0.015, max=20_000), "upside down and biased"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_interval_covers_the_true_mean_95_times_in_100(every_outcome, loss, trials, predictor):
    losses, quality = every_outcome
    chances = loss**losses * (1 - loss) ** (9 - losses)
    covered = []
    # Chance moves a share of 1,000 seeds by 0.7 %, too much for the case that covers least.
    seeds = 4000 if getattr(trials, "min", 0) == 40 and predictor != "noise" else 1000
    for random in map(np.random.default_rng, range(seeds)):
        drawn = random.choice(512, 20_000, p=chances)
        predicted = PREDICTORS[predictor](losses[drawn], quality[drawn], random)
        found, *_ = allotted(trials, quality[drawn], predicted, 10_000 * bool(predictor))
        covered.append(abs(found.value - chances @ quality) <= found.half_width())
    assert 0.93 <= np.mean(covered) <= 0.97


def test_the_skewness_of_parts_is_scipys():
    values, parts = 36 - np.random.default_rng(0).exponential(size=900) ** 2, Mean()
    parts.add(values[:100])
    parts.add(values[100:])
    assert parts.skewness == pytest.approx(stats.skew(values))


def test_no_spread_is_no_reason_to_stop():
    rule = Stopping(min=10, max=500, precision=1)
    assert allotted(rule, np.full(500, 36.0))[1] == 500
    assert reason_to_stop(rule, Mean.of(np.full(500, 36.0)), certain=False, count=500) == "max"


def test_each_point_stops_at_the_first_checkpoint_that_satisfies_the_rule(tmp_path):
    summary = run_here(SMALL, tmp_path, RULE, "channel.loss=[0, 1e-4, 0.05, 0.3, 1]").summary
    summary, rows = summary.to_pandas(), trials_in(tmp_path).groupby("point")
    for point in summary.itertuples():
        own = rows.get_group(point.point)
        assert own.trial.tolist() == list(range(point.trials))
        expected = (20, "certain") if point.channel_loss in (0, 1) else (400, "max")
        for count in (20, 30, 45, 68, 102, 153, 230, 345, 400):
            values = own.psnr_y[:count]
            if len(values) == count and values.nunique() > 1:
                interval = stats.ttest_1samp(values, 0).confidence_interval()
                if np.ptp(interval) <= 0.5 and count >= 28 + 25 * stats.skew(values) ** 2:
                    expected = (count, "precision")
                    break
        assert (point.trials, point.stopped) == expected
    assert summary.interval_trusted[summary.stopped != "max"].all()
    assert not summary.interval_trusted[summary.channel_loss == 1e-4].any()
    assert set(summary.stopped) == {"certain", "max", "precision"}


def test_resuming_ends_where_an_undisturbed_run_does(tmp_path):
    whole = run_here(SMALL, tmp_path / "whole", RULE)
    assert set(run_here(SMALL, tmp_path / "parts", "trials=27").summary["stopped"].to_pylist()) == {
        "count"
    }
    resumed = run_here(SMALL, tmp_path / "parts", RULE)
    assert resumed.summary.equals(whole.summary)
    assert (resumed.trials_found, resumed.trials_run) == (4 * 27, whole.trials_run - 4 * 27)
    pd.testing.assert_frame_equal(trials_in(tmp_path / "parts"), trials_in(tmp_path / "whole"))
    assert run_here(SMALL, tmp_path / "parts", RULE).trials_run == 0


def test_a_count_and_a_rule_replace_one_another():
    assert sweep_of("trials: 5", "trials.precision=0.1").run.trials == Stopping(precision=0.1)
    text = "trials.precision: 1\ntrials.min: 5"
    assert sweep_of(text, "trials.max=1e3").run.trials == Stopping(precision=1, min=5, max=1000)
    assert sweep_of(text, "trials=7").run.trials == 7


def test_a_rule_begins_with_fewer_trials_if_there_are_predictions():
    assert sweep_of("trials.precision: 1\npredictions: 500").run.trials.min == 40
    assert sweep_of("trials: {precision: 1, min: 100}\npredictions: 500").run.trials.min == 100


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("{min: 5, max: 9}", "trials needs trials.precision"),
        ("{min: 10, max: 9, precision: 1}", "cannot exceed max"),
        ("{precision: 0}", "trials.precision cannot be 0"),
        ("{precison: 1}", "Did you mean precision"),
    ],
)
def test_a_bad_rule_is_refused(rule, message):
    with pytest.raises(SweepError, match=message):
        sweep_of(f"trials: {rule}")
