"""Computes the structural similarity (SSIM) of luma planes.

It uses Wang, Bovik, Sheikh and Simoncelli's own settings: an 11×11 Gaussian window with σ = 1.5, K1
= 0.01 and K2 = 0.03, and the mean over every window that lies inside the picture.
"""

import numpy as np

from codec.base.arrays import Bytes, Floats
from codec.base.jit import inline, kernel
from codec.video.size import Size

WINDOW = 11

_gaussian = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
_WEIGHTS = _gaussian / _gaussian.sum()
_C1 = (0.01 * 255) ** 2
_C2 = (0.03 * 255) ** 2
# SSIM needs four local means: those of x, y, x² + y² and xy.
_MOMENTS = 4


def luma_similarity(pictures: Bytes, stride: int, source: Bytes, size: Size) -> Floats:
    """Returns the luma SSIM of each row of `pictures` against one source picture of `size`.

    `pictures` is (pictures, bytes), and the lines of each are `stride` bytes apart.
    """
    similarity = np.empty(len(pictures))
    lines = np.empty((WINDOW, _MOMENTS * size.width))
    work = np.empty((3, _MOMENTS * size.width))
    _mean_ssim(pictures, stride, source, size, lines, work, similarity)
    return similarity


@inline
def _fill_moments(decoded: Bytes, source: Bytes, out: Floats) -> None:
    """Writes x, y, x² + y² and xy for one line of pixels to `out`, (4 × width,), end to end."""
    width = np.uint64(len(source))
    for at in range(width):
        x, y = np.float64(decoded[at]), np.float64(source[at])
        out[at] = x
        out[width + at] = y
        out[width + width + at] = x * x + y * y
        out[width + width + width + at] = x * y


@inline
def _blur_horizontally(values: Floats, out: Floats) -> None:
    """Filters one line of moments with the Gaussian, into `out`.

    The four moments lie end to end. Outputs whose window straddles two of them are never read.
    """
    for at in range(np.uint64(len(values) - WINDOW + 1)):
        mean = 0.0
        for tap in range(WINDOW):
            mean += _WEIGHTS[tap] * values[at + np.uint64(tap)]
        out[at] = mean


@inline
def _blur_vertically(lines: Floats, oldest: int, out: Floats) -> None:
    """Filters the ring buffer `lines`, from row `oldest` modulo `WINDOW` on, into `out`."""
    count = np.uint64(len(out) - WINDOW + 1)
    for at in range(count):
        out[at] = 0.0
    for tap in range(WINDOW):
        line = lines[(oldest + tap) % WINDOW]
        weight = _WEIGHTS[tap]
        for at in range(count):
            out[at] += weight * line[at]


@inline
def _add_window_ssim(means: Floats, sums: Floats) -> None:
    """Adds the SSIM of each window in one line to `sums`, given the windows' four local `means`."""
    width = np.uint64(len(means) // _MOMENTS)
    for at in range(np.uint64(len(sums))):
        x, y = means[at], means[width + at]
        power = x * x + y * y
        product = x * y
        variance_sum = means[width + width + at] - power
        covariance = means[width + width + width + at] - product
        sums[at] += (
            (2 * product + _C1) * (2 * covariance + _C2) / ((power + _C1) * (variance_sum + _C2))
        )


@kernel
def _mean_ssim(
    pictures: Bytes,
    stride: int,
    source: Bytes,
    size: Size,
    lines: Floats,
    work: Floats,
    similarity: Floats,
) -> None:
    """Writes the mean SSIM of each of `pictures`, (pictures, bytes), to `similarity`, (pictures,).

    `lines`, (WINDOW, 4 × width), and `work`, (3, 4 × width), are scratch memory. `lines` is a ring
    buffer of the latest horizontally filtered lines.
    """
    width = size.width
    sums = work[2, : size.width - WINDOW + 1]
    for index in range(len(pictures)):
        for at in range(len(sums)):
            sums[at] = 0.0
        for row in range(size.height):
            _fill_moments(pictures[index, row * stride :], source[row * width :][:width], work[0])
            _blur_horizontally(work[0], lines[row % WINDOW])
            if row >= WINDOW - 1:
                _blur_vertically(lines, row + 1, work[1])
                _add_window_ssim(work[1], sums)
        total = 0.0
        for value in sums:
            total += value
        similarity[index] = total / (len(sums) * (size.height - WINDOW + 1))
