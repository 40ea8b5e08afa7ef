"""Gives the PSNR of a mean squared error (MSE) an interval, by the delta method.

Near a mean m, the PSNR of the mean falls by 10 / (m ln 10) dB for each unit of MSE.
"""

import math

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


def mse_of(psnr_db: Floats) -> Floats:
    return np.where(psnr_db < PSNR.cap, 255**2 / 10 ** (psnr_db / 10), 0)


def linearised(errors: Floats, mean: float) -> Floats:
    """Returns each MSE in dB, by the tangent to the PSNR at their `mean`."""
    values: Floats = psnr(mean) - (errors - mean) * _db_per_unit(mean)
    return values


def _db_per_unit(mean: float) -> float:
    return 10 / math.log(10) / mean if mean else 0.0
