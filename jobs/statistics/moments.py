"""Accumulates means, confidence intervals and quantiles of values that arrive in batches.

The results do not depend on the order of the batches.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from codec.base.arrays import Floats, Integers
from jobs.statistics.control_variates import Predictions, corrected

CONFIDENCE = 0.95
# The fewest values whose interval is trusted, even with no skewness. See `Mean.count_to_trust`.
MIN_TRIALS_TO_TRUST = 28


class _CompensatedSum:
    """A sum that carries its rounding error, so that the order of the terms does not matter."""

    def __init__(self) -> None:
        self.value = 0.0
        self.remainder = 0.0

    def add(self, values: list[float]) -> None:
        terms = [self.value, self.remainder, *values]
        self.value = math.fsum(terms)
        terms.append(-self.value)
        self.remainder = math.fsum(terms)


class Mean:
    """A running mean, with its variance, skewness and confidence interval.

    It keeps the sums of the first `powers` powers of the values. The interval needs two, and the
    skewness three.
    """

    def __init__(self, powers: int = 3) -> None:
        self.count = 0
        self._sums = [_CompensatedSum() for _ in range(powers)]
        self._lowest = math.inf
        self._highest = -math.inf
        # If predictions have corrected the values, the statistics of the trials as they were.
        self.uncorrected: Mean | None = None

    @classmethod
    def of(cls, values: Floats, powers: int = 3) -> "Mean":
        """Returns the statistics of these values."""
        mean = cls(powers)
        mean.add(values)
        return mean

    @classmethod
    def of_trials(
        cls, trials: Integers, values: Floats, predicted: Sequence[Predictions]
    ) -> "Mean":
        """Returns the statistics of these trials, corrected by any predictions that help."""
        plain = cls.of(values)
        if (better := corrected(trials, values, predicted)) is values:
            return plain
        mean = cls.of(better)
        mean.uncorrected = plain
        return mean

    def add(self, values: Floats) -> None:
        """Adds a batch of values."""
        power = np.ones(len(values))
        for total in self._sums:
            power = power * values
            total.add(power.tolist())
        if len(values):
            self.count += len(values)
            self._lowest = min(self._lowest, float(values.min()))
            self._highest = max(self._highest, float(values.max()))

    @property
    def value(self) -> float:
        # The mean of equal values must be exactly that value, which the division may miss.
        return min(max(self._sums[0].value / self.count, self._lowest), self._highest)

    @property
    def variance(self) -> float:
        """The unbiased sample variance, which is exactly zero if all the values are equal."""
        if self._lowest >= self._highest:
            return 0.0
        squared_deviations = self._sums[1].value - self._sums[0].value ** 2 / self.count
        return max(squared_deviations, 0.0) / (self.count - 1)

    @property
    def gain(self) -> float:
        """How many plain trials each of these is worth, which is 1 without predictions."""
        return self.uncorrected.variance / self.variance if self.uncorrected else 1.0

    @property
    def skewness(self) -> float:
        mean, squares, cubes = (total.value / self.count for total in self._sums)
        second_moment = self.variance * (self.count - 1) / self.count
        return float((cubes - 3 * mean * squares + 2 * mean**3) / second_moment**1.5)

    @property
    def count_to_trust(self) -> float:
        """The number of values from which the confidence interval has its nominal coverage.

        Rare losses skew the trials, and Student's interval then misses the true mean too often.
        Cochran's rule of thumb asks for 25 g² values at a skewness g, and 28 more adapt it to an
        estimated variance. In effect this waits for 25 or more of the rare events. It is infinite
        while all the values are equal. Predictions never shorten the wait, as only real trials can
        show what the predictor misses.
        """
        count = MIN_TRIALS_TO_TRUST + self.count_for_skewness if self.variance else math.inf
        return max(count, self.uncorrected.count_to_trust if self.uncorrected else 0)

    @property
    def count_for_skewness(self) -> float:
        """The number of values that Cochran's rule asks for: 25 times the squared skewness."""
        return 25 * self.skewness**2

    @property
    def half_width(self) -> float:
        """Half the width of the 95 % confidence interval."""
        return student_quantile(self.count - 1) * math.sqrt(self.variance / self.count)

    def interval(self) -> tuple[float, float] | tuple[None, None]:
        """Returns Student's 95 % confidence interval, or two Nones for fewer than two values."""
        if self.count < 2:
            return None, None
        return self.value - self.half_width, self.value + self.half_width

    def columns(self, name: str) -> dict[str, float | None]:
        """Returns the mean and its interval as the columns `name`, `name_low` and `name_high`."""
        low, high = self.interval()
        return {name: self.value if self.count else None, f"{name}_low": low, f"{name}_high": high}


def student_quantile(degrees_of_freedom: float, confidence: float = CONFIDENCE) -> float:
    """Returns the half-width of Student's two-sided confidence interval, in standard errors."""
    return float(stdtrit(degrees_of_freedom, (1 + confidence) / 2))


class LowQuantile:
    """Computes a low quantile as `np.quantile` does, while storing only the lowest values.

    `share` is the quantile, from 0 to 1. At most `max_count` values may be added.
    """

    def __init__(self, share: float, max_count: int) -> None:
        self._share = share
        self._keep = int(share * max_count) + 2
        self._count = 0
        self._lowest: Floats = np.empty(0)

    def add(self, values: Floats) -> None:
        """Adds a batch of values."""
        self._count += len(values)
        merged = np.concatenate([self._lowest, values])
        merged.sort(kind="stable")
        self._lowest = merged[: self._keep].copy()

    @property
    def value(self) -> float:
        rank = self._share * (self._count - 1)
        neighbours = self._lowest[int(rank) : int(rank) + 2]
        return float(neighbours[0] + (neighbours[-1] - neighbours[0]) * (rank % 1))
