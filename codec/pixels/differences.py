"""How far apart two sets of pixels are."""

import numpy as np

from codec.arrays import Bytes
from codec.jit import inline, wide
from codec.pixels.vectors import Vector, convert, load, load_block, permutation, repeat, total

# This many squared differences, or fewer, sum to less than 2³¹.
_SAFE_RUN = 32768

_even_lanes = permutation(range(0, 32, 2))
_odd_lanes = permutation(range(1, 32, 2))


@inline
def _difference(first: Vector, second: Vector) -> Vector:
    return convert(first, np.int32) - convert(second, np.int32)


@inline
def block_difference(first: Bytes, second: Bytes, at: int, stride: int) -> Vector:
    """One picture's 8×8 block less the other's, as 64 int32 lanes."""
    return _difference(load_block(first, at, stride), load_block(second, at, stride))


@inline
def absolute_error(first: Bytes, first_at: int, second: Bytes, second_at: int, stride: int) -> int:
    """The sum of absolute differences (SAD) of two 16×16 blocks."""
    error = 0
    for row in range(16):
        one = load(first, first_at + row * stride, 16)
        error += total(abs(_difference(one, load(second, second_at + row * stride, 16))))
    return error


@inline
def absolute_deviation(picture: Bytes, at: int, stride: int) -> int:
    """The SAD of a 16×16 block from its own mean, rounded down to a whole number."""
    brightness = 0
    for row in range(16):
        brightness += total(convert(load(picture, at + row * stride, 16), np.int32))
    mean = repeat(brightness >> 8, np.uint8, 16)
    deviation = 0
    for row in range(16):
        deviation += total(abs(_difference(load(picture, at + row * stride, 16), mean)))
    return deviation


@inline
def _paired_squares(first: Vector, second: Vector) -> Vector:
    """Squared differences, neighbours added: the shape of a multiply-add instruction."""
    difference = convert(convert(first, np.int16) - convert(second, np.int16), np.int32)
    squares = difference * difference
    return _even_lanes(squares) + _odd_lanes(squares)


@inline
def squared_error(first: Bytes, second: Bytes, start: int, stop: int) -> int:
    """The sum of squared differences from `start` to `stop`."""
    error = 0
    while stop - start >= 32:
        vectors = min(stop - start, _SAFE_RUN) >> 5
        sums = repeat(0, np.int32, 16)
        for _ in range(vectors):
            sums += _paired_squares(load(first, start, 32), load(second, start, 32))
            start += 32
        error += total(sums)
    for at in range(start, stop):
        error += (wide(first[at]) - wide(second[at])) ** 2
    return error
