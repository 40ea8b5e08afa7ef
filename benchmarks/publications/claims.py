"""Judges a publication's claim against our measurement, by one rule for all."""

import math
from typing import NamedTuple

import numpy as np

from jobs.statistics.moments import Mean

# A published value is met within this share of itself, or within so many decibels.
_RELATIVE_TOLERANCE = 0.25
_DECIBEL_TOLERANCE = 0.1
# A difference of no more than this, in dB, goes neither way.
_TIE = 0.02


class Measured(NamedTuple):
    """A figure of ours, with half the width of its 95 % interval if chance has a part in it."""

    value: float
    half_width: float = 0.0

    @classmethod
    def of(cls, trials: object) -> "Measured":
        """Returns the mean of one value for each trial."""
        values = np.asarray(trials, float)
        assert np.isfinite(values).all(), "a trial lacks its partner"
        mean = Mean.of(values)
        return cls(mean.value, mean.half_width if len(values) > 1 else 0.0)

    def text(self, digits: int = 2) -> str:
        interval = f" ±{self.half_width:.{digits}f}" if self.half_width else ""
        return number(self.value, digits) + interval


def number(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0:,.{digits}f}".replace("-", "−")


class Published(NamedTuple):
    """What a publication states, and the range of values that agree with it."""

    text: str
    low: float
    high: float
    # Whether it states only which way a difference goes.
    is_sign: bool = False


def about(value: float, prefix: str = "") -> Published:
    margin = max(_RELATIVE_TOLERANCE * abs(value), _DECIBEL_TOLERANCE)
    return Published(f"{prefix}{value:,.7g}".replace("-", "−"), value - margin, value + margin)


def up_to(value: float) -> Published:
    """This is the largest of several gains, and is set against the largest of ours."""
    return about(value, "up to ")


def over(value: float) -> Published:
    return Published(f"over {value:g}", value, math.inf)


def under(value: float) -> Published:
    return Published(f"under {value:g}", -math.inf, value)


BETTER = Published("better", 0, math.inf, is_sign=True)
WORSE = Published("worse", -math.inf, 0, is_sign=True)
NO_WORSE = Published("no worse", -_DECIBEL_TOLERANCE, math.inf)
NO_BETTER = Published("no better", -math.inf, _DECIBEL_TOLERANCE)


def verdict(published: Published, ours: Measured) -> str:
    """Returns `holds`, `unclear`, `larger`, `smaller` or `fails`.

    `larger` and `smaller` mean that our figure has the published sign, but not its size.
    """
    low, high = ours.value - ours.half_width, ours.value + ours.half_width
    if published.is_sign and low <= _TIE and high >= -_TIE:
        return "unclear"
    if low <= published.high and high >= published.low:
        return "holds" if published.low <= low and high <= published.high else "unclear"
    if published.low > 0 and low > 0:
        return "smaller" if high < published.low else "larger"
    if published.high < 0 and high < 0:
        return "smaller" if low > published.high else "larger"
    return "fails"
