"""Statistics of values that come in pieces. The order of the pieces changes nothing."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import stdtrit

from codec.base.arrays import Floats

CONFIDENCE = 0.95
FEWEST_TO_TRUST = 28


class _Sum:
    """Keeps what rounding would lose, and with it the order of the terms out of the result."""

    def __init__(self) -> None:
        self.value = 0.0
        self.remainder = 0.0

    def add(self, values: list[float]) -> None:
        terms = [self.value, self.remainder, *values]
        self.value = math.fsum(terms)
        terms.append(-self.value)
        self.remainder = math.fsum(terms)


class Mean:
    """It keeps the sums of the values' first `powers`: two give an interval, three the skewness."""

    def __init__(self, powers: int = 3) -> None:
        self.count = 0
        self._sums = [_Sum() for _ in range(powers)]
        self._lowest = math.inf
        self._highest = -math.inf

    @classmethod
    def of(cls, values: Floats, powers: int = 3) -> "Mean":
        mean = cls(powers)
        mean.add(values)
        return mean

    @classmethod
    def of_all(cls, parts: Iterable["Mean"]) -> "Mean":
        whole = cls()
        for part in parts:
            for ours, theirs in zip(whole._sums, part._sums, strict=True):
                ours.add([theirs.value, theirs.remainder])
            whole._extend(part.count, part._lowest, part._highest)
        return whole

    def add(self, values: Floats) -> None:
        power = np.ones(len(values))
        for total in self._sums:
            power = power * values
            total.add(power.tolist())
        if len(values):
            self._extend(len(values), float(values.min()), float(values.max()))

    def _extend(self, count: int, lowest: float, highest: float) -> None:
        self.count += count
        self._lowest, self._highest = min(self._lowest, lowest), max(self._highest, highest)

    @property
    def value(self) -> float:
        # Equal values must give that very value, which a division may miss.
        return min(max(self._sums[0].value / self.count, self._lowest), self._highest)

    @property
    def variance(self) -> float:
        if self._lowest >= self._highest:
            return 0.0
        spread = self._sums[1].value - self._sums[0].value ** 2 / self.count
        return max(spread, 0.0) / (self.count - 1)

    @property
    def skewness(self) -> float:
        mean, squares, cubes = (total.value / self.count for total in self._sums)
        second = self.variance * (self.count - 1) / self.count
        return float((cubes - 3 * mean * squares + 2 * mean**3) / second**1.5)

    @property
    def count_to_trust(self) -> float:
        """From how many such values on the interval holds what it promises.

        Rare losses skew the trials, and Student's interval then misses too often. Cochran's rule of
        thumb asks for 25 g² values at a skewness g, and 28 more suit it to an estimated variance.
        In effect it waits for 25 or more of the rare events; and for ever, while all are equal.
        """
        return FEWEST_TO_TRUST + self.count_for_skewness if self.variance else math.inf

    @property
    def count_for_skewness(self) -> float:
        return 25 * self.skewness**2

    @property
    def half_width(self) -> float:
        return student_quantile(self.count - 1) * math.sqrt(self.variance / self.count)

    def interval(self) -> tuple[float, float] | tuple[None, None]:
        """Student's 95 % interval for the true mean. One value gives none."""
        if self.count < 2:
            return None, None
        return self.value - self.half_width, self.value + self.half_width

    def columns(self, name: str) -> dict[str, float | None]:
        """The mean and its interval, as a table names them."""
        low, high = self.interval()
        return {name: self.value if self.count else None, f"{name}_low": low, f"{name}_high": high}


def student_quantile(freedom: float, confidence: float = CONFIDENCE) -> float:
    """How many standard errors reach from a mean to the end of its interval."""
    return float(stdtrit(freedom, (1 + confidence) / 2))


class LowQuantile:
    """`np.quantile` at a small share of at most `most` values, keeping only that share of them."""

    def __init__(self, share: float, most: int) -> None:
        self._share = share
        self._keep = int(share * most) + 2
        self._count = 0
        self._lowest: Floats = np.empty(0)

    def add(self, values: Floats) -> None:
        self._count += len(values)
        both = np.concatenate([self._lowest, values])
        both.sort(kind="stable")
        self._lowest = both[: self._keep].copy()

    @property
    def value(self) -> float:
        rank = self._share * (self._count - 1)
        pair = self._lowest[int(rank) : int(rank) + 2]
        return float(pair[0] + (pair[-1] - pair[0]) * (rank % 1))
