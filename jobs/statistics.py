"""Statistics of values that come in pieces. The order of the pieces changes nothing."""

import math

import numpy as np
from scipy.special import stdtrit

from codec.arrays import Floats

CONFIDENCE = 0.95


class _Sum:
    """Keeps what rounding would lose, and with it the order of the terms out of the result."""

    def __init__(self) -> None:
        self.value = 0.0
        self._remainder = 0.0

    def add(self, values: Floats) -> None:
        terms = [self.value, self._remainder, *values.tolist()]
        self.value = math.fsum(terms)
        terms.append(-self.value)
        self._remainder = math.fsum(terms)


class Mean:
    def __init__(self) -> None:
        self.count = 0
        self._sum = _Sum()
        self._squares = _Sum()
        self._lowest = math.inf
        self._highest = -math.inf

    def add(self, values: Floats) -> None:
        self.count += len(values)
        self._sum.add(values)
        self._squares.add(values * values)
        self._lowest = min(self._lowest, float(values.min()))
        self._highest = max(self._highest, float(values.max()))

    @property
    def value(self) -> float:
        # Equal values must give that very value, which a division may miss.
        return min(max(self._sum.value / self.count, self._lowest), self._highest)

    def interval(self) -> tuple[float, float] | tuple[None, None]:
        """Student's 95 % interval for the true mean. One value gives none."""
        if self.count < 2:
            return None, None
        spread = max(self._squares.value - self._sum.value**2 / self.count, 0.0)
        variance = spread / (self.count - 1) if self._lowest < self._highest else 0.0
        factor = float(stdtrit(self.count - 1, (1 + CONFIDENCE) / 2))
        half_width = factor * math.sqrt(variance / self.count)
        return self.value - half_width, self.value + half_width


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
