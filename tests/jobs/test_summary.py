"""Summaries against SciPy and pandas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jobs.statistics.moments import LowQuantile, Mean
from tests.support.sweeps import SMALL, run_here, trials_in


def test_the_summary_file(tmp_path):
    run_here(SMALL, tmp_path)
    rows = trials_in(tmp_path).groupby("point")
    summary = pd.read_parquet(tmp_path / "summary.parquet")
    assert list(summary.columns[:4]) == ["point", "scheme", "channel_loss", "trials"]
    assert len(summary) == 4
    for point in summary.itertuples():
        own = rows.get_group(point.point)
        interval = stats.ttest_1samp(own.psnr_y, 0).confidence_interval()
        assert (point.trials, point.channel_loss) == (40, own.channel_loss.iloc[0])
        assert point.psnr_y == pytest.approx(own.psnr_y.mean(), abs=1e-12)
        assert (point.psnr_y_low, point.psnr_y_high) == pytest.approx(tuple(interval), abs=1e-9)
        assert point.psnr_y_p5 == pytest.approx(own.psnr_y.quantile(0.05), abs=1e-12)
        assert point.psnr_y_of_mean_mse == pytest.approx(10 * np.log10(255**2 / own.mse_y.mean()))


@pytest.mark.parametrize("count", [1, 2, 20, 21, 5000])
def test_pieces_and_their_order_change_nothing(count):
    random = np.random.default_rng(count)
    values, results = random.normal(30, 3, count), set()
    for pieces in (1, 2, 17):
        mean, quantile = Mean(), LowQuantile(0.05, count)
        for piece in np.array_split(random.permutation(values), min(pieces, count)):
            mean.add(piece)
            quantile.add(piece)
        results.add((mean.value, mean.interval(), quantile.value))
    [(value, interval, low)] = results
    assert (value, low) == pytest.approx((values.mean(), np.quantile(values, 0.05)), abs=1e-12)
    assert (interval == (None, None)) == (count == 1)


def test_equal_values_have_no_spread():
    mean = Mean()
    mean.add(np.full(777, 36.96123456789))
    assert (mean.value, *mean.interval()) == (36.96123456789,) * 3
