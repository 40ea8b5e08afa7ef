"""Corrects a few real trials by many predictions, which serve as control variates.

Each real trial has a prediction with its own draws, and is given a share of the other predictions.
Its control is its own prediction minus the mean of that share. A control's expected value is zero,
however wrong the predictor is. So any multiple of it can be taken from the trial's value without
moving the mean, and the slope of a regression takes the most noise away. A trial's slope is fitted
to the other trials only (Lavenberg and Welch 1981; Glasserman 2004, section 4.1).

The corrected values can then be treated as trials: their spread holds both what the predictor
misses and the noise of the predictions' own mean.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Integers

# No slope is fitted to fewer trials than this, or if one trial would have this much of the say.
_FEWEST_TRIALS = 10
_MOST_LEVERAGE = 0.5
# The predictor may be blind to an event that no trial has met yet. So the corrected values spread
# at least as if one of them were off by this many standard deviations of the trials.
_UNSEEN_DEVIATIONS = 2
# What a prediction costs is known only roughly, so they must promise to leave at most this share.
_SHARE_OF_TIME_THAT_PAYS = 0.75
# Controls that differ by less than this share, as those of two like schemes can, count as one.
_LEAST_SINGULAR_VALUE = 1e-8


class Predictions(NamedTuple):
    """The numbers of some predicted trials of one point in ascending order, and their values."""

    trials: Integers
    values: Floats


def corrected(trials: Integers, values: Floats, predicted: Sequence[Predictions]) -> Floats:
    """Returns the trials' values with the noise taken out that the predictions account for.

    A difference between two points has the predictions of both. `values` itself is returned if they
    do not help.
    """
    if not predicted or len(values) < _FEWEST_TRIALS or not np.ptp(values):
        return values
    controls = np.column_stack([_controls(trials, each) for each in predicted])
    basis, scales, directions = np.linalg.svd(controls - controls.mean(axis=0), full_matrices=False)
    kept = scales > _LEAST_SINGULAR_VALUE * scales[0]
    basis, controls = basis[:, kept], controls @ directions[kept].T / scales[kept]
    leverages = 1 / len(values) + (basis**2).sum(axis=1)
    if not kept.any() or leverages.max() > _MOST_LEVERAGE:
        return values
    offsets = values - values.mean()
    slopes = offsets @ basis
    slopes_without_each = slopes - basis * ((offsets - basis @ slopes) / (1 - leverages))[:, None]
    result: Floats = values - (slopes_without_each * controls).sum(axis=1)
    if not 0 < (share_left := result.var() / values.var()) < 1:
        return values
    widening = math.sqrt(max(_UNSEEN_DEVIATIONS**2 / len(values) / share_left, 1))
    widened: Floats = result.mean() + widening * (result - result.mean())
    return widened


def _controls(trials: Integers, predicted: Predictions) -> Floats:
    """Returns each trial's prediction minus the mean of its share. It is 0 if it has none."""
    count = len(trials)
    position = np.searchsorted(trials, predicted.trials).clip(max=count - 1)
    is_own = trials[position] == predicted.trials
    # Shares go by number, so that two points share out the same draws alike, and can be paired.
    owners = np.where(is_own, position, predicted.trials % count)
    offsets = predicted.values - predicted.values[:1]
    sums, sizes = np.bincount(owners, offsets, count), np.bincount(owners, minlength=count)
    own = position[is_own]
    controls = np.zeros(count)
    controls[own] = offsets[is_own] - sums[own] / sizes[own]
    return controls


def predictions_for_each_trial(values: Floats, own: Floats, for_the_cost_of_one: float) -> float:
    """Returns the number of predictions per trial that narrows an interval at the least cost.

    `own` has the predictions of the trials that gave `values`, and one trial costs as much as
    `for_the_cost_of_one` predictions. The result is 0 if predictions would not pay.
    """
    if len(values) < _FEWEST_TRIALS or not (np.ptp(values) and np.ptp(own)):
        return 0.0
    explained = min(abs(float(np.corrcoef(values, own)[0, 1])), 1)
    missed = math.sqrt(1 - explained**2)
    cheapness = math.sqrt(for_the_cost_of_one)
    if (missed + explained / cheapness) ** 2 > _SHARE_OF_TIME_THAT_PAYS:
        return 0.0
    # However well they seem to predict, they never cost more than the trials do, and no more are
    # made than so few trials can vouch for.
    unseen = _UNSEEN_DEVIATIONS / math.sqrt(len(values))
    return cheapness * explained / max(missed, 1 / cheapness, unseen)
