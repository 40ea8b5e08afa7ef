"""Computes the structural similarity (SSIM) of luma planes.

It uses Wang, Bovik, Sheikh and Simoncelli's own settings: an 11×11 Gaussian window with σ = 1.5, K1
= 0.01 and K2 = 0.03, and the mean over every window that lies inside the picture.

The picture is cut into vertical strips, and each SIMD lane takes one. A pixel's neighbours in both
directions are then in the same lane of other vectors, so one filter serves both passes, and needs
no shuffles. Every sum runs in the plain order, left to right and top to bottom, in 64-bit floats.
So the result does not depend on the processor, or on the strips' sizes and number.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats
from codec.base.jit import inline, kernel
from codec.dsp.simd import (
    REGISTER_BYTES,
    Vector,
    convert,
    load,
    load_block,
    permutation,
    repeat,
    store,
)
from codec.metrics.meter import Meter
from codec.video.clip import Clip
from codec.video.size import Size

WINDOW = 11

_gaussian = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
_WEIGHTS = _gaussian / _gaussian.sum()
_C1 = (0.01 * 255) ** 2
_C2 = (0.03 * 255) ** 2
# SSIM needs four local means: those of x, y, x² + y² and xy.
_MOMENTS = 4
# A filter's partial sums stay in registers only if each vector fits in one.
_LANES = REGISTER_BYTES // 8
# A filter holds the partial sums of this many windows, which have begun and not yet ended.
_OPEN = WINDOW - 1
# These two keep the scratch memory in the processor's cache. A strip is at most so many windows
# wide, and the vertical pass takes so many rows at a time.
_MAX_STRIP = 80
_BAND_ROWS = 8
# The pixels that a strip reads in each row, rounded up to whole blocks of 8.
_MAX_STEPS = (_MAX_STRIP + _OPEN + 7) // 8 * 8
# The floats in one column of a band. The spare vector spreads the columns over the cache's sets.
_COLUMN_STRIDE = (_MOMENTS * _BAND_ROWS + 1) * _LANES

_transposed = permutation(np.arange(64).reshape(8, 8)[:_LANES].T.ravel().tolist())

PartialSums = tuple[Vector, ...]


class _Workspace(NamedTuple):
    """Flat scratch memory. The shapes below leave out a last axis of `_LANES`."""

    # One row of pixels, with room for eight strips, as blocks of eight rows are read from it.
    line: Bytes
    # That row of the decoded picture and of the source, each (_MAX_STEPS,).
    decoded: Bytes
    source: Bytes
    # Its moments: (_MOMENTS, _MAX_STEPS).
    moments: Floats
    # The moments of some rows, filtered horizontally: (_MAX_STEPS, _MOMENTS, _BAND_ROWS).
    band: Floats
    # The vertical filters' partial sums between bands: (_MAX_STRIP, _MOMENTS, _OPEN).
    partial_sums: Floats
    # One column of the band, filtered both ways: (_MOMENTS, _BAND_ROWS).
    means: Floats
    # The sum of SSIM down each column of windows: (_MAX_STRIP,).
    column_sums: Floats


class SimilarityMeter(Meter):
    """Measures luma SSIM."""

    def __init__(self, source: Clip, receivers: int) -> None:
        self._size = source.size
        self._values: list[Floats] = []
        self._workspace = _Workspace(
            line=np.zeros(_MAX_STEPS * 8, np.uint8),
            decoded=np.zeros(_MAX_STEPS * _LANES, np.uint8),
            source=np.zeros(_MAX_STEPS * _LANES, np.uint8),
            moments=_aligned(_MOMENTS * _MAX_STEPS * _LANES),
            band=_aligned(_MAX_STEPS * _COLUMN_STRIDE),
            partial_sums=_aligned(_MAX_STRIP * _MOMENTS * _OPEN * _LANES),
            means=_aligned(_MOMENTS * _BAND_ROWS * _LANES),
            column_sums=_aligned(_MAX_STRIP * _LANES),
        )

    def add(self, number: int, original: Bytes, pictures: Bytes, stride: int) -> None:
        self._values.append(np.empty(len(pictures)))
        _mean_ssim(pictures, stride, original, self._size, self._workspace, self._values[-1])

    def finish(self) -> Floats:
        return np.array(self._values).T


def _aligned(count: int) -> Floats:
    """Returns zeros that begin on a cache line, so that no vector straddles two."""
    memory = np.zeros(count + _LANES)
    return memory[-memory.ctypes.data % (8 * _LANES) // 8 :][:count]


@inline
def _filter_step(sums: PartialSums, value: Vector) -> tuple[Vector, PartialSums]:
    """Gives the Gaussian filter its next value. Returns the window that ends, and the open ones.

    The weights are symmetric, so six products serve all eleven windows that the value is in.
    """
    edge = value * _WEIGHTS[0]
    first = value * _WEIGHTS[1]
    second = value * _WEIGHTS[2]
    third = value * _WEIGHTS[3]
    fourth = value * _WEIGHTS[4]
    centre = value * _WEIGHTS[5]
    rising = edge, sums[0] + first, sums[1] + second, sums[2] + third, sums[3] + fourth
    falling = sums[4] + centre, sums[5] + fourth, sums[6] + third, sums[7] + second, sums[8] + first
    return sums[9] + edge, rising + falling


@inline
def _load_five(memory: Floats, offset: int) -> PartialSums:
    return (
        load(memory, offset, _LANES),
        load(memory, offset + _LANES, _LANES),
        load(memory, offset + 2 * _LANES, _LANES),
        load(memory, offset + 3 * _LANES, _LANES),
        load(memory, offset + 4 * _LANES, _LANES),
    )


@inline
def _load_sums(memory: Floats, offset: int) -> PartialSums:
    return _load_five(memory, offset) + _load_five(memory, offset + 5 * _LANES)


@inline
def _spread_over_lanes(row: Bytes, strip: int, line: Bytes, out: Bytes) -> None:
    """Writes a row of pixels to `out`, (steps, _LANES), with lane i from pixel i × `strip` on."""
    for x in range(np.uint64(len(row))):
        line[x] = row[x]
    for step in range(0, strip + _OPEN, 8):
        store(out, step * _LANES, _transposed(load_block(line, step, strip)))


@inline
def _fill_moments(workspace: _Workspace, steps: int) -> None:
    """Computes x, y, x² + y² and xy for the first `steps` of the workspace's row."""
    length = _MAX_STEPS * _LANES
    for at in range(0, steps * _LANES, _LANES):
        x = convert(load(workspace.decoded, at, _LANES), np.float64)
        y = convert(load(workspace.source, at, _LANES), np.float64)
        store(workspace.moments, at, x)
        store(workspace.moments, length + at, y)
        store(workspace.moments, 2 * length + at, x * x + y * y)
        store(workspace.moments, 3 * length + at, x * y)


@inline
def _filter_row(workspace: _Workspace, steps: int, row: int) -> None:
    """Filters the workspace's moments horizontally, into this row of the band.

    Each window's mean goes to the column of its last pixel.
    """
    zero = repeat(0.0, np.float64, _LANES)
    for moment in range(_MOMENTS):
        sums: PartialSums = (zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
        start = (moment * _BAND_ROWS + row) * _LANES
        for step in range(steps):
            value = load(workspace.moments, (moment * _MAX_STEPS + step) * _LANES, _LANES)
            mean, sums = _filter_step(sums, value)
            store(workspace.band, start + step * _COLUMN_STRIDE, mean)


@inline
def _filter_column(workspace: _Workspace, column: int, rows: int) -> None:
    """Filters one column of the band's first `rows` vertically, into `workspace.means`."""
    start = (column + _OPEN) * _COLUMN_STRIDE
    for moment in range(_MOMENTS):
        kept = (column * _MOMENTS + moment) * _OPEN * _LANES
        sums = _load_sums(workspace.partial_sums, kept)
        for row in range(rows):
            at = (moment * _BAND_ROWS + row) * _LANES
            mean, sums = _filter_step(sums, load(workspace.band, start + at, _LANES))
            store(workspace.means, at, mean)
        for index in range(_OPEN):
            store(workspace.partial_sums, kept + index * _LANES, sums[index])


@inline
def _window_ssim(means: Floats, row: int) -> Vector:
    """Returns the SSIM of the windows that end in this row of the column `means`."""
    x = load(means, row * _LANES, _LANES)
    y = load(means, (_BAND_ROWS + row) * _LANES, _LANES)
    power = x * x + y * y
    product = x * y
    variance_sum = load(means, (2 * _BAND_ROWS + row) * _LANES, _LANES) - power
    covariance = load(means, (3 * _BAND_ROWS + row) * _LANES, _LANES) - product
    numerator = (product * 2.0 + _C1) * (covariance * 2.0 + _C2)
    return numerator / ((power + _C1) * (variance_sum + _C2))


@inline
def _sum_columns(
    decoded: Bytes, stride: int, source: Bytes, size: Size, width: int, workspace: _Workspace
) -> int:
    """Fills `workspace.column_sums` for the first `width` pixels of each row of two planes.

    Returns the number of columns that each lane has.
    """
    strip = (width - _OPEN + _LANES - 1) // _LANES
    sums = workspace.column_sums
    for at in range(len(sums)):
        sums[at] = 0.0
    for top in range(0, size.height, _BAND_ROWS):
        rows = min(_BAND_ROWS, size.height - top)
        for row in range(rows):
            ours = decoded[(top + row) * stride :][:width]
            theirs = source[(top + row) * size.width :][:width]
            _spread_over_lanes(ours, strip, workspace.line, workspace.decoded)
            _spread_over_lanes(theirs, strip, workspace.line, workspace.source)
            _fill_moments(workspace, strip + _OPEN)
            _filter_row(workspace, strip + _OPEN, row)
        for column in range(strip):
            _filter_column(workspace, column, rows)
            column_sum = load(sums, column * _LANES, _LANES)
            # The first rows end no window. They only flush what an earlier picture left open.
            for row in range(max(_OPEN - top, 0), rows):
                column_sum += _window_ssim(workspace.means, row)
            store(sums, column * _LANES, column_sum)
    return strip


@kernel
def _mean_ssim(
    pictures: Bytes,
    stride: int,
    source: Bytes,
    size: Size,
    workspace: _Workspace,
    similarity: Floats,
) -> None:
    """Writes the mean SSIM of each of `pictures`, (pictures, bytes), to `similarity`, (pictures,).

    A wide picture is taken in several tiles, each of `_LANES` strips.
    """
    windows = size.width - _OPEN
    tiles = (windows + _LANES * _MAX_STRIP - 1) // (_LANES * _MAX_STRIP)
    tile_windows = (windows + tiles - 1) // tiles
    for index in range(len(pictures)):
        total = 0.0
        for left in range(0, windows, tile_windows):
            columns = min(tile_windows, windows - left)
            strip = _sum_columns(
                pictures[index, left:], stride, source[left:], size, columns + _OPEN, workspace
            )
            for column in range(columns):
                total += workspace.column_sums[column % strip * _LANES + column // strip]
        similarity[index] = total / (windows * (size.height - _OPEN))
