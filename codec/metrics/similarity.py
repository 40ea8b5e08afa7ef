"""Computes the structural similarity (SSIM) of luma planes.

It uses Wang, Bovik, Sheikh and Simoncelli's own settings: an 11×11 Gaussian window with σ = 1.5, K1
= 0.01 and K2 = 0.03, and the mean over every window that lies inside the picture.

In terms of the sum s = x + y and the difference d = x − y of two pictures, a window's SSIM is

    (μs² + 2 C1 − μd²) / (μs² + 2 C1 + μd²) × (σs² + 2 C2 − σd²) / (σs² + 2 C2 + σd²).

That is exactly 1 where d is 0. It needs the local means of s, d, s² and d². They are taken in
32-bit floats, which is good to 1e-4 in SSIM. No sum's order depends on the number of lanes, so all
processors with a fused multiply-add give the same result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats, Planes
from codec.base.jit import inline, kernel, wide
from codec.dsp.simd import (
    CACHE_LINE_BYTES,
    REGISTER_BYTES,
    Vector,
    convert,
    load,
    multiply_add,
    prefetch,
    rectangle,
    repeat,
    store,
)
from codec.metrics.meter import Meter
from codec.video.clip import Clip
from codec.video.size import Size

_WINDOW = 11
_RADIUS = _WINDOW // 2
# A run of windows covers this many more pixels than it has windows.
_MARGIN = _WINDOW - 1
_C1 = (0.01 * 255) ** 2
_C2 = (0.03 * 255) ** 2

# The weights of a window add up to exactly 1, or a flat area would seem to have a variance.
_bell = np.exp(-0.5 * ((np.arange(_WINDOW) - _RADIUS) / 1.5) ** 2)
_side = np.round(_bell[:_RADIUS] / _bell.sum() * 2**24) / 2**24
_WEIGHTS = np.array([*_side, 1 - 2 * _side.sum()], np.float32)

# The picture is taken in tiles of at most this many windows, so that the work stays in the cache.
_TILE_WIDTH, _TILE_HEIGHT = 256, 64
# A row of scratch memory has a line for s and one for d, with room for the margin in whole vectors.
_LINE = _TILE_WIDTH + 16
_ROW = 2 * _LINE
_LANES = REGISTER_BYTES // 4
# The filters make this many rows, or columns, at once. More would not fit in the registers.
_BAND_ROWS = 4
_RUN = 2 * _LANES
_, _store_band = rectangle(_BAND_ROWS, _LANES)

_Filter = Callable[[Planes, int], Vector]


class _Workspace(NamedTuple):
    """Flat scratch memory for one tile."""

    # Its s and d: (_TILE_HEIGHT + _MARGIN, 2, _LINE).
    values: Planes
    # A band of those, and of their squares, filtered vertically. Each is (_BAND_ROWS, 2, _LINE).
    means: Planes
    mean_squares: Planes
    # The sum of SSIM down each column of windows: (_TILE_WIDTH,).
    column_sums: Planes


class _Tile(NamedTuple):
    """The same rectangle of two planes. Each array begins at its top left pixel."""

    decoded: Bytes
    decoded_stride: int
    source: Bytes
    source_stride: int
    # These count windows, not pixels.
    rows: int
    columns: int


class SimilarityMeter(Meter):
    """Measures luma SSIM."""

    def __init__(self, source: Clip, receivers: int) -> None:
        self._size = source.size
        self._values: list[Floats] = []
        tile, band = (_TILE_HEIGHT + _MARGIN) * _ROW, _BAND_ROWS * _ROW
        self._workspace = _Workspace(*map(_aligned, (tile, band, band, _TILE_WIDTH)))

    def add(self, number: int, original: Bytes, pictures: Bytes, padded: Size) -> None:
        self._values.append(np.empty(len(pictures)))
        _mean_ssim(pictures, padded.width, original, self._size, self._workspace, self._values[-1])

    def finish(self) -> Floats:
        return np.array(self._values).T


def _aligned(count: int) -> Planes:
    """Returns zeros that begin on a cache line, so that few vectors straddle two."""
    memory = np.zeros(count + CACHE_LINE_BYTES // 4, np.float32)
    return memory[-memory.ctypes.data % CACHE_LINE_BYTES // 4 :][:count]


def _gaussian_filter(rows: int, columns: int, step: int, squared: bool = False) -> _Filter:
    """Returns a function that filters a rectangle of values, with taps `step` apart."""
    load_rows, _ = rectangle(rows, columns)

    @inline
    def read(memory: Planes, at: int, tap: int) -> Vector:
        values = load_rows(memory, at + tap * step, _ROW)
        return values * values if squared else values

    @inline
    def filtered(memory: Planes, at: int) -> Vector:
        # The smallest terms come first, which keeps the rounding errors small.
        mean = (read(memory, at, 0) + read(memory, at, _MARGIN)) * _WEIGHTS[0]
        for tap in range(1, _RADIUS):
            pair = read(memory, at, tap) + read(memory, at, _MARGIN - tap)
            mean = multiply_add(pair, _WEIGHTS[tap], mean)
        return multiply_add(read(memory, at, _RADIUS), _WEIGHTS[_RADIUS], mean)

    return filtered


_filter_down = _gaussian_filter(_BAND_ROWS, _LANES, step=_ROW)
_filter_squares_down = _gaussian_filter(_BAND_ROWS, _LANES, step=_ROW, squared=True)
_filter_across = _gaussian_filter(1, _RUN, step=1)


@inline
def _typical_levels(tile: _Tile) -> tuple[int, int]:
    """Returns the means of s and d as integers, from rows that pass near every window's centre.

    These levels are subtracted before filtering. Otherwise a small variance would be the difference
    of two large numbers, and 32-bit floats would lose it.
    """
    ours = theirs = count = 0
    for row in range(_RADIUS, _RADIUS + tile.rows, _RADIUS):
        decoded = tile.decoded[row * tile.decoded_stride + _RADIUS :]
        source = tile.source[row * tile.source_stride + _RADIUS :]
        for column in range(tile.columns):
            ours += wide(decoded[column])
            theirs += wide(source[column])
        count += tile.columns
    return int((ours + theirs) / count), int((ours - theirs) / count)


@inline
def _read_row(tile: _Tile, row: int, levels: tuple[int, int], values: Planes) -> None:
    """Writes s and d, less their levels, for one row of the tile's pixels."""
    ours, theirs = row * tile.decoded_stride, row * tile.source_stride
    width = tile.columns + _MARGIN
    # A tile's rows are too short for the processor to foresee what will be read next.
    for column in range(0, _LINE, CACHE_LINE_BYTES):
        prefetch(tile.decoded, ours + _WINDOW * tile.decoded_stride + column)
        prefetch(tile.source, theirs + _WINDOW * tile.source_stride + column)
    for start in range(0, width, 8):
        # The last eight pixels overlap those before, so that nothing is read beyond the picture.
        column = min(start, width - 8)
        x = convert(load(tile.decoded, ours + column, 8), np.int32)
        y = convert(load(tile.source, theirs + column, 8), np.int32)
        store(values, row * _ROW + column, convert(x + y - levels[0], np.float32))
        store(values, row * _ROW + _LINE + column, convert(x - y - levels[1], np.float32))


@inline
def _mean_and_variance(workspace: _Workspace, at: int, level: int) -> tuple[Vector, Vector]:
    """Returns μ and σ² of a run of windows. `at` is in the band's line of s or of d."""
    mean = _filter_across(workspace.means, at)
    mean_square = _filter_across(workspace.mean_squares, at)
    return mean + float(level), multiply_add(mean * -1.0, mean, mean_square)


@inline
def _window_ssim(workspace: _Workspace, at: int, levels: tuple[int, int]) -> Vector:
    """Returns the SSIM of a run of windows, by the formula at the top of this file."""
    s_mean, s_variance = _mean_and_variance(workspace, at, levels[0])
    d_mean, d_variance = _mean_and_variance(workspace, at + _LINE, levels[1])
    luminance = multiply_add(s_mean, s_mean, repeat(2 * _C1, np.float32, _RUN))
    contrast = s_variance + 2 * _C2
    numerator = multiply_add(d_mean * -1.0, d_mean, luminance) * (contrast - d_variance)
    return numerator / (multiply_add(d_mean, d_mean, luminance) * (contrast + d_variance))


@inline
def _tile_sum(tile: _Tile, workspace: _Workspace) -> float:
    """Returns the sum of SSIM over a tile's windows. Lanes outside the tile are never counted."""
    values, means, mean_squares, sums = workspace
    levels = _typical_levels(tile)
    sums[:] = 0.0
    for row in range(_MARGIN):
        _read_row(tile, row, levels, values)
    for top in range(0, tile.rows, _BAND_ROWS):
        rows = min(_BAND_ROWS, tile.rows - top)
        for row in range(rows):
            _read_row(tile, top + _MARGIN + row, levels, values)
        for line in range(0, _ROW, _LINE):
            # In a single loop, these two filters would run out of registers.
            for at in range(line, line + tile.columns + _MARGIN, _LANES):
                _store_band(means, at, _ROW, _filter_down(values, top * _ROW + at))
            for at in range(line, line + tile.columns + _MARGIN, _LANES):
                _store_band(mean_squares, at, _ROW, _filter_squares_down(values, top * _ROW + at))
        for row in range(rows):
            for column in range(0, tile.columns, _RUN):
                ssim = _window_ssim(workspace, row * _ROW + column, levels)
                store(sums, column, load(sums, column, _RUN) + ssim)
    total = 0.0
    for column in range(tile.columns):
        total += sums[column]
    return total


@kernel
def _mean_ssim(
    pictures: Bytes, stride: int, source: Bytes, size: Size, workspace: _Workspace, out: Floats
) -> None:
    """Writes the mean SSIM of each of `pictures`, (pictures, bytes), to `out`, (pictures,)."""
    width, height = size.width - _MARGIN, size.height - _MARGIN
    for index in range(len(pictures)):
        total = 0.0
        for left in range(0, width, _TILE_WIDTH):
            for top in range(0, height, _TILE_HEIGHT):
                ours = pictures[index, top * stride + left :]
                theirs = source[top * size.width + left :]
                rows, columns = min(_TILE_HEIGHT, height - top), min(_TILE_WIDTH, width - left)
                tile = _Tile(ours, stride, theirs, size.width, rows, columns)
                total += _tile_sum(tile, workspace)
        out[index] = total / (width * height)
