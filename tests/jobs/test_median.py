"""Medians over trials and their differences, against SciPy and against known truths."""

import numpy as np
import pytest
from scipy import stats

from jobs.analysis.comparison.estimate import Series
from jobs.analysis.comparison.paired import Pair
from jobs.statistics.median import Median


@pytest.mark.parametrize("count", [1, 5, 6, 7, 28, 101, 5000])
def test_the_interval_is_scipys_whatever_the_batches(count):
    values = np.random.default_rng(count).lognormal(size=count).round(1)
    median = Median()
    for batch in np.array_split(values, 3):
        median.add(batch)
    expected = stats.quantile_test(values).confidence_interval() if count > 5 else (None, None)
    assert (median.value, median.interval()) == (np.median(values), tuple(expected))


def pair_of(ours, baseline, **facts):
    sides = (Series(np.arange(len(v)), v, is_median=True, **facts) for v in (ours, baseline))
    return Pair.of(*({(): side} for side in sides))


# Each never falls, so its value at 0 is its median over a normal variable.
SHAPES = {
    "skewed": np.exp,
    "floor": lambda z: 40 + 200 * np.maximum(z + 0.05, 0),
    "two kinds of call": lambda z: z + 20 * (z > 0.05),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("correlation", [0, 0.9, 0.9999])
def test_the_interval_of_a_difference_covers_the_truth(shape, correlation):
    random, covered = np.random.default_rng(1), []
    for first, other in random.normal(size=(200, 2, 150)):
        second = correlation * first + np.sqrt(1 - correlation**2) * other
        found = pair_of(shape(first + 0.1), shape(second)).difference
        covered.append(abs(found.value - (shape(0.1) - shape(0.0))) <= found.half_width())
    assert np.mean(covered) >= 0.92


def test_pairing_narrows_it_and_a_few_bad_calls_do_not_decide():
    random = np.random.default_rng(2)
    delays = 80 * random.lognormal(0, 0.5, 1000)
    with_outages = np.where(np.arange(1000) < 5, 50_000, delays * random.normal(0.9, 0.02, 1000))
    pair = pair_of(with_outages, delays)
    assert with_outages.mean() > delays.mean() and pair.difference.value < 0
    assert pair.pairing_gain > 3 and pair.verdict(1e5).is_firm


@pytest.mark.parametrize(("count", "word"), [(27, "unclear"), (28, "better")])
def test_a_median_that_never_varies_needs_no_rare_events(count, word):
    assert pair_of(np.full(count, 250.0), np.full(count, 150.0)).verdict(1e5).word == word


def test_a_short_trace_gives_a_verdict_for_that_file():
    values = np.random.default_rng(3).lognormal(size=(2, 200))
    assert pair_of(values[0] + 2, values[1], calls=3).verdict(1e5).holds_for == "these files"
    assert not pair_of(*values, calls=3).verdict(1e5).is_firm
