"""Estimates the motion between two pictures to a quarter of a pixel, for `extrapolation.py`.

A field is (rows, columns, 2): each macroblock's motion vector, x then y, in quarter pixels.
"""

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, kernel, subroutine
from codec.dsp.blocks import load_luma
from codec.dsp.differences import energy
from codec.dsp.fine_interpolation import PaddedPlane, read_fine_16
from codec.dsp.scratch import scratch
from codec.dsp.simd import convert, load
from codec.model.grid import Grid
from codec.motion.received import estimated_motion
from codec.motion.search.base import LONGEST_RANGE

# No component of a field is longer, in whole pixels.
LONGEST_MOTION = LONGEST_RANGE + 1


def fine_field(picture: Bytes, previous: Bytes, previous_luma: PaddedPlane, grid: Grid) -> Integers:
    """Returns the field that predicts a flat picture from the `previous` one."""
    macroblocks = estimated_motion(picture, previous, grid, half_pel=False)
    half_pixels = np.stack([macroblocks["vx"][:, 0], macroblocks["vy"][:, 0]], axis=1)
    field = 2 * half_pixels.astype(np.int64).reshape(grid.rows, grid.columns, 2)
    _refine(field, picture, previous_luma)
    return field


def prediction_errors(field: Integers, picture: Bytes, previous_luma: PaddedPlane) -> Integers:
    """Returns each macroblock's luma SSD, as (rows, columns), if it is predicted by this field."""
    errors = np.empty(field.shape[:2], np.int64)
    _measure(errors, field, picture, previous_luma)
    return errors


@subroutine
def _error(
    picture: Bytes, width: int, previous: PaddedPlane, row: int, column: int, vx: int, vy: int
) -> int:
    """Returns the luma SSD of one macroblock, predicted with the vector (vx, vy)."""
    if (vx | vy) & 3:
        patch = scratch(256, np.uint8)
        read_fine_16(patch, previous, 2 * (64 * column + vx), 2 * (64 * row + vy))
        predicted = load(patch, 0, 256)
    else:
        start = previous.origin + (16 * row + (vy >> 2)) * previous.stride + 16 * column + (vx >> 2)
        predicted = load_luma(previous.pixels, start, previous.stride)
    actual = load_luma(picture, 16 * (row * width + column), width)
    return energy(convert(actual, np.int32) - convert(predicted, np.int32))


@kernel
def _measure(errors: Integers, field: Integers, picture: Bytes, previous: PaddedPlane) -> None:
    """Writes each macroblock's SSD into `errors`, (rows, columns)."""
    rows, columns = errors.shape
    for row in range(rows):
        for column in range(columns):
            vx, vy = field[row, column, 0], field[row, column, 1]
            errors[row, column] = _error(picture, 16 * columns, previous, row, column, vx, vy)


@inline
def _lowest_point(before: int, middle: int, after: int) -> int:
    """Returns where a parabola through three errors a pixel apart is lowest, in quarter pixels."""
    curvature = before + after - 2 * middle
    if curvature <= 0:
        return 0
    return min(max((4 * (before - after) + curvature) // (2 * curvature), -3), 3)


@kernel
def _refine(field: Integers, picture: Bytes, previous: PaddedPlane) -> None:
    """Moves each whole-pixel vector of the field, in place, to the lowest point of its error."""
    rows, columns, _ = field.shape
    width = 16 * columns
    for row in range(rows):
        for column in range(columns):
            vx, vy = field[row, column, 0], field[row, column, 1]
            middle = _error(picture, width, previous, row, column, vx, vy)
            if not middle:
                continue
            left = _error(picture, width, previous, row, column, vx - 4, vy)
            right = _error(picture, width, previous, row, column, vx + 4, vy)
            above = _error(picture, width, previous, row, column, vx, vy - 4)
            below = _error(picture, width, previous, row, column, vx, vy + 4)
            dx, dy = _lowest_point(left, middle, right), _lowest_point(above, middle, below)
            if (dx or dy) and _error(
                picture, width, previous, row, column, vx + dx, vy + dy
            ) < middle:
                field[row, column, 0], field[row, column, 1] = vx + dx, vy + dy
