"""Estimates the median of a column over trials, and the difference between two such medians.

A few bad calls can set the mean of a delay, so that no call is like it. The median's interval runs
between two of the sorted values, and holds whatever their distribution is, ties included.
"""

import math

import numpy as np
from scipy.special import bdtrik, ndtri

from codec.base.arrays import Floats
from jobs.statistics.moments import CONFIDENCE, MIN_TRIALS_TO_TRUST, Mean, student_quantile

# Every pair of these quantiles of the normal distribution stands for one resampling of the trials.
_NORMAL_GRID = ndtri((np.arange(80) + 0.5) / 80)


class Median(Mean):
    """It stands in for a `Mean`, and keeps every value that it is given."""

    def __init__(self, powers: int = 0) -> None:
        super().__init__(0)
        self._batches: list[Floats] = []

    def add(self, values: Floats) -> None:
        self._batches.append(values)
        self.count += len(values)

    @property
    def _ascending(self) -> Floats:
        self._batches = [np.sort(np.concatenate([[], *self._batches]))]
        return self._batches[0]

    @property
    def value(self) -> float:
        return float(np.median(self._ascending))

    @property
    def count_to_trust(self) -> float:
        """Rare events hardly move a median, so there is no need to wait for them."""
        return MIN_TRIALS_TO_TRUST

    @property
    def half_width(self) -> float:
        """The longer side of the interval."""
        low, high = self.interval()
        if low is None or high is None:
            return math.inf
        return max(self.value - low, high - self.value)

    def interval(self) -> tuple[float, float] | tuple[None, None]:
        """Returns the 95 % interval of the sign test, or two Nones for fewer than six values."""
        if (outside := _values_outside(self.count)) < 0:
            return None, None
        low, high = self._ascending[[outside, -1 - outside]].tolist()
        return low, high


def _values_outside(count: int) -> int:
    """Returns how many of so many values lie below the interval, or -1 if there is no interval.

    >>> [_values_outside(count) for count in (5, 6, 100)]
    [-1, 0, 39]
    """
    tail = (1 - CONFIDENCE) / 2
    return math.floor(bdtrik(tail, count, 0.5)) if 0.5**count <= tail else -1


def linearised_median(values: Floats) -> Floats:
    """Returns a value for each trial, whose mean is the median of `values` and varies as it does.

    A trial moves the median only by the side of it that it lies on. The steps are of such a size
    that Student's interval of their mean just holds the median's own.
    """
    median = Median.of(values)
    half_width = min(median.half_width, float(np.ptp(values)))
    return median.value + _with_half_width(_sides(values), half_width)


def linearised_difference(ours: Floats, baseline: Floats) -> Floats:
    """Does the same for the difference between the medians of two samples of the same trials.

    The interval holds that of a paired bootstrap, which needs no random draws here. Resampling
    moves the rank of each median by a normal amount, and the two amounts are correlated as the
    sides on which the trials lie are.
    """
    count = len(ours)
    difference = float(np.median(ours) - np.median(baseline))
    if not np.ptp(ours - baseline):
        return np.full(count, difference)
    sides = _sides(ours), _sides(baseline)
    # One more trial is taken to change sides, as seeing none do so does not rule it out.
    correlation = sides[0] @ sides[1] / (sides[0] @ sides[0] + 2)
    first, second = np.meshgrid(_NORMAL_GRID, _NORMAL_GRID)
    moves = first, correlation * first + math.sqrt(1 - correlation**2) * second
    # The half rank is a continuity correction.
    spread = math.sqrt(count) + 0.5
    medians = [
        np.interp((count - 1 + spread * move) / 2, np.arange(count), np.sort(values))
        for values, move in zip((ours, baseline), moves, strict=True)
    ]
    ends = np.quantile(medians[0] - medians[1], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    steps = sides[0] - sides[1] if (sides[0] != sides[1]).any() else sides[0]
    return difference + _with_half_width(steps, float(np.abs(ends - difference).max()))


def _sides(values: Floats) -> Floats:
    """Returns -1 for the lower half of the values and 1 for the upper. Ties go by position."""
    sides = np.empty(len(values))
    sides[np.argsort(values, kind="stable")] = np.sign(2 * np.arange(len(values)) + 1 - len(values))
    return sides


def _with_half_width(steps: Floats, half_width: float) -> Floats:
    """Returns steps of mean zero, scaled so that Student's interval of it has this half-width."""
    if not half_width:
        return np.zeros(len(steps))
    error = half_width / student_quantile(len(steps) - 1)
    scaled: Floats = steps * (error * math.sqrt(len(steps)) / steps.std(ddof=1))
    return scaled
