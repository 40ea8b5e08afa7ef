"""The structural similarity (SSIM) of luma planes.

Wang, Bovik, Sheikh and Simoncelli's own settings: an 11×11 Gaussian window with σ = 1.5, K1 = 0.01
and K2 = 0.03, and the mean over every window that lies inside the picture.
"""

import numpy as np

from codec.base.arrays import Bytes, Floats
from codec.base.jit import inline, kernel
from codec.video.size import Size

WINDOW = 11

_bell = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
_WEIGHTS = _bell / _bell.sum()
_C1, _C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
# The local means that it takes: of x, y, x² + y² and xy.
_MOMENTS = 4


def luma_similarity(pictures: Bytes, stride: int, source: Bytes, size: Size) -> Floats:
    """For each row of `pictures`, whose lines are `stride` apart, against one source picture."""
    similarity = np.empty(len(pictures))
    lines, work = np.empty((WINDOW, _MOMENTS * size.width)), np.empty((3, _MOMENTS * size.width))
    _measure(pictures, stride, source, size, lines, work, similarity)
    return similarity


@inline
def _products(ours: Bytes, theirs: Bytes, out: Floats) -> None:
    width = np.uint64(len(theirs))
    for at in range(width):
        x, y = np.float64(ours[at]), np.float64(theirs[at])
        out[at], out[width + at] = x, y
        out[width + width + at], out[width + width + width + at] = x * x + y * y, x * y


@inline
def _blur_across(values: Floats, out: Floats) -> None:
    """The four moments lie end to end. What straddles two of them is never read."""
    for at in range(np.uint64(len(values) - WINDOW + 1)):
        mean = 0.0
        for tap in range(WINDOW):
            mean += _WEIGHTS[tap] * values[at + np.uint64(tap)]
        out[at] = mean


@inline
def _blur_down(lines: Floats, oldest: int, out: Floats) -> None:
    count = np.uint64(len(out) - WINDOW + 1)
    for at in range(count):
        out[at] = 0.0
    for tap in range(WINDOW):
        line, weight = lines[(oldest + tap) % WINDOW], _WEIGHTS[tap]
        for at in range(count):
            out[at] += weight * line[at]


@inline
def _add_windows(means: Floats, sums: Floats) -> None:
    width = np.uint64(len(means) // _MOMENTS)
    for at in range(np.uint64(len(sums))):
        x, y = means[at], means[width + at]
        power, product = x * x + y * y, x * y
        spread = means[width + width + at] - power
        covariance = means[width + width + width + at] - product
        sums[at] += (2 * product + _C1) * (2 * covariance + _C2) / ((power + _C1) * (spread + _C2))


@kernel
def _measure(
    pictures: Bytes,
    stride: int,
    source: Bytes,
    size: Size,
    lines: Floats,
    work: Floats,
    similarity: Floats,
) -> None:
    width, sums = size.width, work[2, : size.width - WINDOW + 1]
    for index in range(len(pictures)):
        for at in range(len(sums)):
            sums[at] = 0.0
        for row in range(size.height):
            _products(pictures[index, row * stride :], source[row * width :][:width], work[0])
            _blur_across(work[0], lines[row % WINDOW])
            if row >= WINDOW - 1:
                _blur_down(lines, row + 1, work[1])
                _add_windows(work[1], sums)
        total = 0.0
        for value in sums:
            total += value
        similarity[index] = total / (len(sums) * (size.height - WINDOW + 1))
