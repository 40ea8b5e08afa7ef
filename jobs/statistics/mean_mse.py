"""Gives the PSNR of a mean squared error (MSE) an interval, by the delta method.

Near a mean m, the PSNR of the mean falls by 10 / (m ln 10) dB for each unit of MSE.
"""

import math
from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Floats
from codec.metrics.catalogue import PSNR
from codec.metrics.quality import psnr
from jobs.statistics.moments import Mean


class PsnrOfMeanMse(Mean):
    """It is given each trial's MSE. Its value and its interval are in dB."""

    @property
    def value(self) -> float:
        return float(psnr(super().value))

    @property
    def half_width(self) -> float:
        return super().half_width * _db_per_unit(super().value)


def linearised(points: Sequence[Floats]) -> list[Floats]:
    """Returns values in dB whose mean is the PSNR of these points' mean MSE, and varies as it does.

    `points` has each point's trials, as the PSNR of their own MSE. The points have equal weights.
    """
    errors = [np.where(each < PSNR.cap, 255**2 / 10 ** (each / 10), 0) for each in points]
    mean = Mean.of(np.array([Mean.of(each, powers=1).value for each in errors])).value
    return [psnr(mean) - (each - mean) * _db_per_unit(mean) for each in errors]


def _db_per_unit(mean: float) -> float:
    return 10 / math.log(10) / mean if mean else 0.0
