"""Comparisons, against SciPy, pandas and the bjontegaard package."""

import bjontegaard
import numpy as np
import pytest
from scipy import stats

import simctl
from codec.metrics.catalogue import PSNR
from jobs.analysis.comparison.bjontegaard import Curve, quality_gain, rate_change
from jobs.analysis.comparison.curves import CurvePoint, curve_difference
from jobs.analysis.comparison.estimate import Series
from jobs.base.errors import SweepError
from tests.support.sweeps import SMALL, run_here, sweep_of

OWN_SWEEP = (
    "schemes={plain: {}, refreshed: {encoder.intra_refresh: random, "
    "sweep: {encoder.intra_refresh.rate: [0.05, 0.5]}}}"
)


def results_of(folder, *changes):
    run_here(SMALL, folder, *changes)
    return simctl.load(folder)


def test_differences_are_paired_over_the_trials_that_both_have(tmp_path):
    results = results_of(tmp_path, "trials={min: 30, max: 300, precision: 0.2}")
    assert results.summary.trials.nunique() > 1
    quality = results.trials.pivot(
        index=["channel_loss", "trial"], columns="scheme", values="psnr_y"
    )
    compared = results.compare("plain")
    assert compared.channel_loss.tolist() == [0.05, 0.3]
    for row in compared.itertuples():
        pairs = quality.loc[row.channel_loss].dropna()
        interval = stats.ttest_rel(pairs.refreshed, pairs.plain).confidence_interval()
        assert (row.scheme, row.trials) == ("refreshed", len(pairs))
        assert (row.difference_low, row.difference_high) == pytest.approx(tuple(interval))
        assert row.difference == pytest.approx(row.psnr_y - row.baseline_psnr_y)
        assert row.pairing_gain == pytest.approx(
            pairs.var().sum() / (pairs.refreshed - pairs.plain).var()
        )
        assert row.verdict == ("better" if interval.low > 0 else "unclear")
    assert results.compare("refreshed").difference.tolist() == (-compared.difference).tolist()


@pytest.mark.parametrize("rate", ["wire", "source"])
def test_bd_figures_are_those_of_the_bjontegaard_package(tmp_path, rate):
    results = results_of(tmp_path, "channel.loss=[0, 0.02]", "sweep.encoder.qp=[5, 20, 8, 13]")
    compared = results.compare(rate=rate).groupby("channel_loss").first()
    for loss, points in results.summary.sort_values("kbps_wire").groupby("channel_loss"):
        curves = [
            own[name] for _, own in points.groupby("scheme") for name in (f"kbps_{rate}", "psnr_y")
        ]
        row, how = compared.loc[loss], {"method": "pchip", "min_overlap": 0}
        assert row.bd_rate == pytest.approx(bjontegaard.bd_rate(*curves, **how))
        assert row.bd_psnr == pytest.approx(bjontegaard.bd_psnr(*curves, **how))
        assert row.bd_psnr_high - row.bd_psnr_low == pytest.approx(
            0.3 if loss else 0, abs=0.29 if loss else 1e-9
        )


@pytest.mark.slow
def test_the_interval_of_a_bd_figure_covers_the_truth():
    rates, covered = np.array([50.0, 100, 200]), []
    truth = {"a": 30 + 3 * np.log2(rates / 50), "b": 31 + 3 * np.log2(rates / 50)}
    for random in map(np.random.default_rng, range(150)):
        luck = {scheme: random.normal(size=60) for scheme in "ab"}
        curves = [
            [
                CurvePoint({(): rate}, {(): Series(np.arange(60), mean + luck[s] + luck["a"])})
                for rate, mean in zip(rates, truth[s], strict=True)
            ]
            for s in "ba"
        ]
        found = curve_difference(*curves, PSNR)
        covered.append(found["bd_psnr_low"] < 1 < found["bd_psnr_high"])
    assert 0.9 < np.mean(covered) < 0.99


def test_curves_that_cannot_be_compared_give_no_figure():
    rising = Curve(np.array([1.0, 2, 4]), np.array([30.0, 33, 36]))
    assert np.isnan(rate_change(Curve(rising.rates, np.array([30.0, 33, 32])), rising))
    assert np.isnan(rate_change(Curve(rising.rates, rising.quality + 9), rising))
    assert np.isnan(quality_gain(Curve(rising.rates * 9, rising.quality), rising))


def test_a_scheme_sweeps_a_key_of_its_own_and_competes_at_its_best(tmp_path):
    results = results_of(tmp_path, OWN_SWEEP)
    own = results.summary.query("scheme == 'refreshed'")
    every = results.compare("plain")
    assert len(every) == 4 and every.difference.notna().all()
    best = results.compare("plain", best_over="encoder.intra_refresh.rate")
    assert (
        best.point.tolist() == own.loc[own.groupby("channel_loss").psnr_y.idxmax()].point.tolist()
    )
    assert results.compare("refreshed").difference.isna().all()
    turned = results.compare("refreshed", best_over=["encoder_intra_refresh_rate"])
    assert (
        turned.baseline_encoder_intra_refresh_rate.tolist()
        == best.encoder_intra_refresh_rate.tolist()
    )


def test_a_point_that_the_baseline_lacks_is_compared_with_no_other(tmp_path):
    run_here(SMALL, tmp_path, "channel.loss=[0.05]")
    compared = results_of(tmp_path, "schemes.plain=null").compare("plain")
    assert compared.set_index("channel_loss").difference.isna().to_dict() == {
        0.05: False,
        0.3: True,
    }


def test_a_key_is_swept_by_all_schemes_or_by_some_not_both():
    with pytest.raises(SweepError, match=r"sets channel\.loss twice"):
        sweep_of(SMALL, "schemes.plain.sweep.channel.loss=[0.5]")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"baseline": "plane"}, "no scheme plane. Did you mean plain"),
        ({"best_over": "encoder.qp"}, "encoder.qp is not swept"),
        ({"metric": "ssim"}, "no metric ssim"),
    ],
)
def test_a_mistake_is_named(tmp_path, call, message):
    with pytest.raises(simctl.Error, match=message):
        results_of(tmp_path, "trials=1").compare(**call)
