"""Measures distortion: sums of absolute differences (SAD) and of squared differences (SSD)."""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, wide
from codec.dsp.blocks import MacroblockPosition, block_position, load_luma
from codec.dsp.simd import Vector, convert, load, load_block, permutation, prefetch, repeat, total

# This many squared differences, or fewer, sum to less than 2³¹.
_SAFE_RUN = 32768
# The pixels of a long run are fetched into the cache this far ahead of their use.
_BYTES_AHEAD = 1024

_even_lanes = permutation(range(0, 32, 2))
_odd_lanes = permutation(range(1, 32, 2))


@inline
def _difference(first: Vector, second: Vector) -> Vector:
    return convert(first, np.int32) - convert(second, np.int32)


@inline
def block_difference(first: Bytes, second: Bytes, offset: int, stride: int) -> Vector:
    """Returns the 8×8 block at `offset` of `first` minus that of `second`, as 64 int16 lanes."""
    minuend = convert(load_block(first, offset, stride), np.int16)
    return minuend - convert(load_block(second, offset, stride), np.int16)


@inline
def absolute_error(first: Vector, second: Vector) -> int:
    """Returns the SAD of two SIMD vectors of bytes."""
    return int(total(abs(_difference(first, second))))


@inline
def energy(block: Vector) -> int:
    """Returns the sum of the squares of int32 lanes."""
    return int(total(block * block))


@inline
def macroblock_error(first: Bytes, second: Bytes, start: int, place: MacroblockPosition) -> int:
    """Returns the SSD between two pictures over one macroblock's luma and chroma.

    The second picture begins at `second[start]`.
    """
    offset, stride = block_position(place, 0)
    luma = load_luma(first, offset, stride), load_luma(second, start + offset, stride)
    error = energy(_difference(*luma))
    for block in range(4, 6):
        offset, stride = block_position(place, block)
        error += energy(
            _difference(
                load_block(first, offset, stride), load_block(second, start + offset, stride)
            )
        )
    return error


@inline
def absolute_deviation(picture: Bytes, offset: int, stride: int) -> int:
    """Returns the SAD of a 16×16 block from its own mean. The mean is rounded down."""
    pixels = load_luma(picture, offset, stride)
    mean = total(convert(pixels, np.int32)) >> 8
    return absolute_error(pixels, repeat(mean, np.uint8, 256))


@inline
def _paired_squares(first: Vector, second: Vector) -> Vector:
    """Returns the 32 squared differences of two vectors, added in adjacent pairs.

    Written this way, it compiles to a multiply-add instruction.
    """
    difference = convert(convert(first, np.int16) - convert(second, np.int16), np.int32)
    squares = difference * difference
    return _even_lanes(squares) + _odd_lanes(squares)


@inline
def squared_error(
    first: Bytes, first_offset: int, second: Bytes, second_offset: int, length: int
) -> int:
    """Returns the SSD of two runs of `length` consecutive pixels, in flat arrays."""
    error = 0
    done = 0
    while length - done >= 64:
        # With two sums, an addition need not wait for the one before it.
        sums = other_sums = repeat(0, np.int32, 16)
        for _ in range(min(length - done, _SAFE_RUN) >> 6):
            at, other_at = first_offset + done, second_offset + done
            prefetch(first, at + _BYTES_AHEAD)
            sums += _paired_squares(load(first, at, 32), load(second, other_at, 32))
            other_sums += _paired_squares(load(first, at + 32, 32), load(second, other_at + 32, 32))
            done += 64
        error += total(sums + other_sums)
    while length - done >= 16:
        first_pixels = load(first, first_offset + done, 16)
        second_pixels = load(second, second_offset + done, 16)
        error = error + energy(_difference(first_pixels, second_pixels))
        done = done + 16
    for offset in range(done, length):
        error += (wide(first[first_offset + offset]) - wide(second[second_offset + offset])) ** 2
    return error
