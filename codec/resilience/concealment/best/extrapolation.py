"""Predicts a picture that is wholly lost, by continuing the motion of the pictures before it.

The motion from the last picture but one to the last is applied once more. That is a gamble, so the
result is blended with a plain copy, by how well that motion also fits one picture earlier.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers
from codec.base.jit import kernel, subroutine
from codec.dsp.differences import squared_error
from codec.dsp.fine_interpolation import TAPS_BEFORE, PaddedPlane, read_fine_8, read_fine_16
from codec.dsp.scratch import scratch
from codec.dsp.simd import convert, load, rectangle
from codec.model.grid import Grid
from codec.resilience.concealment.best import constants
from codec.resilience.concealment.best.motion_field import (
    LONGEST_MOTION,
    fine_field,
    prediction_errors,
)
from codec.video.size import Size

# A tile lies half a macroblock outside the picture, and is read with a motion vector and a filter.
_MARGIN = 8 + LONGEST_MOTION + TAPS_BEFORE + 2
# A trust of 1 is so many units. The four weights of a pixel in a tile add up to 256.
_TRUST_BITS = 6
_WEIGHT_BITS = 8


def _corner_weights(side: int) -> Integers:
    """Returns the weight of each corner's prediction at each pixel of a tile, as (4, side²)."""
    far = np.rint(16 * np.sin(np.pi * (np.arange(side) + 0.5) / (2 * side)) ** 2).astype(np.int32)
    ramps = (16 - far, far)
    return np.array([np.outer(down, across).ravel() for down in ramps for across in ramps])


def extrapolate(picture: Bytes, earlier: Sequence[Bytes], grid: Grid) -> None:
    """Fills `picture` from the `earlier` ones, the newest first. All are flat 4:2:0."""
    size = Size(16 * grid.columns, 16 * grid.rows)
    picture[:] = earlier[0]
    steadiness = _steadiness(earlier, size)
    if steadiness * (1 << _TRUST_BITS) < 1:
        return
    second_luma = PaddedPlane.of(size.planes(earlier[1])[0], _MARGIN)
    field = fine_field(earlier[0], earlier[1], second_luma, grid)
    trust = np.full(field.shape[:2], constants.FIRST_TRUST)
    if len(earlier) > 2:
        third_luma = PaddedPlane.of(size.planes(earlier[2])[0], _MARGIN)
        trust = _trust(field, earlier[1], third_luma)
    trust_units = np.rint(steadiness * trust * (1 << _TRUST_BITS)).astype(np.int64)
    planes = zip(size.planes(picture), (_move_luma, _move_chroma, _move_chroma), strict=True)
    for plane, move in planes:
        source = PaddedPlane.of(plane, _MARGIN)
        moved = source.pixels.copy()
        move(moved, source, field, trust_units)
        plane[:] = moved.reshape(-1, source.stride)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


def _steadiness(earlier: Sequence[Bytes], size: Size) -> float:
    """Returns 1 for motion that has been going on, and less if it has only just set in.

    A scroll on a screen, or a cut, stops as suddenly as it began.
    """
    changes = [_change(*pair, size.area) / size.area for pair in pairwise(earlier)]
    if not changes or not changes[0]:
        return 0
    calmest = min(changes) + constants.NOISE_MSE
    return min(constants.SUDDEN_RATIO * calmest / (changes[0] + constants.NOISE_MSE), 1)


def _trust(field: Integers, second: Bytes, third_luma: PaddedPlane) -> Floats:
    """Returns the share of the moved picture in the blend, from 0 to 1, for each macroblock.

    The odds are the square of a ratio: the error of copying the last picture but one from the one
    before it, over that of predicting it with the same field. Both are averaged over the
    macroblocks around.
    """
    copied, extrapolated = (
        _smoothed(prediction_errors(each, second, third_luma)) / 256 + constants.NOISE_MSE
        for each in (np.zeros_like(field), field)
    )
    ratio = copied / extrapolated
    odds = constants.PRIOR_ODDS * ratio * ratio
    return odds / (1 + odds)


def _smoothed(errors: Integers) -> Floats:
    """Applies the binomial filter (1, 4, 6, 4, 1) / 16 down and across."""
    sums = np.pad(errors, 2, "edge")
    for _ in range(4):
        sums = sums[1:] + sums[:-1]
        sums = sums[:, 1:] + sums[:, :-1]
    return sums / 256


@kernel
def _change(picture: Bytes, previous: Bytes, pixels: int) -> int:
    """Returns the SSD of the first so many pixels of two flat pictures."""
    return squared_error(picture, 0, previous, 0, pixels)


def _mover(
    side: int, read: Callable[[Bytes, PaddedPlane, int, int], None], weights: Integers
) -> Callable[[Bytes, PaddedPlane, Integers, Integers], None]:
    """Returns compiled code that moves a plane whose macroblocks have this side."""
    area = side * side
    flat_weights = weights.ravel()
    load_tile, store_tile = rectangle(side, side)
    shift = _TRUST_BITS + _WEIGHT_BITS

    @subroutine
    def move(moved: Bytes, source: PaddedPlane, field: Integers, trust: Integers) -> None:
        """A tile lies between four macroblocks' centres, and blends their predictions."""
        rows, columns = trust.shape
        patch = scratch(area, np.uint8)
        for row in range(rows + 1):
            for column in range(columns + 1):
                x, y = side * column - side // 2, side * row - side // 2
                start = source.origin + y * source.stride + x
                still = convert(load_tile(source.pixels, start, source.stride), np.int32)
                sums = still * (1 << shift) + (1 << shift - 1)
                for corner in range(4):
                    near_row = min(max(row - 1 + (corner >> 1), 0), rows - 1)
                    near_column = min(max(column - 1 + (corner & 1), 0), columns - 1)
                    vx, vy = field[near_row, near_column, 0], field[near_row, near_column, 1]
                    if (vx or vy) and trust[near_row, near_column]:
                        read(patch, source, 8 * x + vx * (side // 8), 8 * y + vy * (side // 8))
                        change = convert(load(patch, 0, area), np.int32) - still
                        weight = (
                            load(flat_weights, corner * area, area) * trust[near_row, near_column]
                        )
                        sums += change * weight
                store_tile(moved, start, source.stride, convert(sums >> shift, np.uint8))

    return move


_move_16 = _mover(16, read_fine_16, _corner_weights(16))
_move_8 = _mover(8, read_fine_8, _corner_weights(8))


@kernel
def _move_luma(moved: Bytes, source: PaddedPlane, field: Integers, trust: Integers) -> None:
    """Writes into `moved`, which is laid out as `source` is, that plane moved along the `field`.

    `trust` is (rows, columns), and says how far each macroblock's motion counts against a copy.
    """
    _move_16(moved, source, field, trust)


@kernel
def _move_chroma(moved: Bytes, source: PaddedPlane, field: Integers, trust: Integers) -> None:
    """Does for one chroma plane what `_move_luma` does."""
    _move_8(moved, source, field, trust)
