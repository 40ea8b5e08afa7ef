"""How close decoded pictures are to their source."""

import numpy as np

from codec.arrays import Bytes, Floats, Integers
from codec.jit import kernel
from codec.pixels.differences import squared_error
from codec.video.clip import Clip

# What a perfect picture scores, in dB. Nothing scores more.
PSNR_CAP = 100.0


def psnr(mean_squared_error: Floats | float) -> Floats:
    """In dB, for 8-bit samples.

    >>> psnr(np.array([65025.0, 6.5025, 0.0])).round(6).tolist()
    [0.0, 40.0, 100.0]
    """
    with np.errstate(divide="ignore"):
        decibels: Floats = 10 * np.log10(np.divide(255**2, mean_squared_error))
    return np.minimum(decibels, PSNR_CAP)


@kernel
def plane_errors(pictures: Bytes, source: Bytes, luma_area: int, errors: Integers) -> None:
    """Sets `errors[i]` to the sums of squared errors of `pictures[i]` in Y, Cb and Cr."""
    middle = (luma_area + source.size) >> 1
    for index in range(len(pictures)):
        errors[index, 0] = squared_error(pictures[index], source, 0, luma_area)
        errors[index, 1] = squared_error(pictures[index], source, luma_area, middle)
        errors[index, 2] = squared_error(pictures[index], source, middle, source.size)


class LumaMeter:
    """Measures pictures against a clip's, in order, as they pass through it."""

    def __init__(self, source: Clip) -> None:
        self._source = source
        self._errors: list[float] = []

    def __call__(self, picture: Bytes) -> Bytes:
        area = self._source.size.area
        original = self._source.pictures[len(self._errors), :area]
        self._errors.append(np.mean(np.square(picture[:area].astype(np.int64) - original)).item())
        return picture

    @property
    def mean_psnr(self) -> float:
        return float(psnr(np.array(self._errors)).mean())
