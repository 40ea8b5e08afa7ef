"""How far apart two sets of pixels are."""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, wide
from codec.dsp.blocks import Place, block_position, load_luma
from codec.dsp.vectors import Vector, convert, load, load_block, permutation, repeat, total

# This many squared differences, or fewer, sum to less than 2³¹.
_SAFE_RUN = 32768

_even_lanes = permutation(range(0, 32, 2))
_odd_lanes = permutation(range(1, 32, 2))


@inline
def _difference(first: Vector, second: Vector) -> Vector:
    return convert(first, np.int32) - convert(second, np.int32)


@inline
def block_difference(first: Bytes, second: Bytes, at: int, stride: int) -> Vector:
    """One picture's 8×8 block less the other's, as 64 int16 lanes."""
    minuend = convert(load_block(first, at, stride), np.int16)
    return minuend - convert(load_block(second, at, stride), np.int16)


@inline
def absolute_error(first: Vector, second: Vector) -> int:
    """The sum of absolute differences (SAD) of two vectors of bytes."""
    return int(total(abs(_difference(first, second))))


@inline
def energy(block: Vector) -> int:
    """The sum of the squares of int32 lanes."""
    return int(total(block * block))


@inline
def macroblock_error(first: Bytes, second: Bytes, start: int, place: Place) -> int:
    """The SSD over a macroblock's three planes. The second picture begins at `second[start]`."""
    at, stride = block_position(place, 0)
    luma = load_luma(first, at, stride), load_luma(second, start + at, stride)
    error = energy(_difference(*luma))
    for block in range(4, 6):
        at, stride = block_position(place, block)
        error += energy(
            _difference(load_block(first, at, stride), load_block(second, start + at, stride))
        )
    return error


@inline
def absolute_deviation(picture: Bytes, at: int, stride: int) -> int:
    """The SAD of a 16×16 block from its own mean, rounded down to a whole number."""
    pixels = load_luma(picture, at, stride)
    mean = total(convert(pixels, np.int32)) >> 8
    return absolute_error(pixels, repeat(mean, np.uint8, 256))


@inline
def _paired_squares(first: Vector, second: Vector) -> Vector:
    """Squared differences, neighbours added: the shape of a multiply-add instruction."""
    difference = convert(convert(first, np.int16) - convert(second, np.int16), np.int32)
    squares = difference * difference
    return _even_lanes(squares) + _odd_lanes(squares)


@inline
def squared_error(first: Bytes, first_at: int, second: Bytes, second_at: int, length: int) -> int:
    """The sum of squared differences of two runs of pixels."""
    error = done = 0
    while length - done >= 32:
        sums = repeat(0, np.int32, 16)
        for _ in range(min(length - done, _SAFE_RUN) >> 5):
            one = load(first, first_at + done, 32)
            sums += _paired_squares(one, load(second, second_at + done, 32))
            done += 32
        error += total(sums)
    if length - done >= 16:
        one, other = load(first, first_at + done, 16), load(second, second_at + done, 16)
        error, done = error + energy(_difference(one, other)), done + 16
    for at in range(done, length):
        error += (wide(first[first_at + at]) - wide(second[second_at + at])) ** 2
    return error
