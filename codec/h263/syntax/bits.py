"""Reading and writing bits, most significant first.

A position counts bits and is the only state, so going back costs nothing.
"""

from numba.cpython.unsafe.numbers import leading_zeros

from codec.base.arrays import Bytes
from codec.base.jit import inline, step, wide
from codec.h263.syntax.codes import LONGEST_WORD, Lookup

# What reading returns in place of a position, when the bits make no sense.
INVALID = -1

_MOST_INTERLEAVED_DIGITS = 13


@inline
def put(buffer: Bytes, position: int, value: int, length: int) -> int:
    """Writes up to 24 bits, zeroes the rest of their last byte, and returns the next position."""
    at, used = position >> 3, position & 7
    kept = wide(buffer[at]) & (0xFF00 >> used)
    window = kept << 24 | value << (32 - used - length)
    for byte in range(4):
        buffer[at + byte] = (window >> (24 - 8 * byte)) & 0xFF
    return position + length


@inline
def put_symbol(buffer: Bytes, position: int, lookup: Lookup, symbol: int) -> int:
    entry = wide(lookup[symbol])
    return put(buffer, position, entry >> 8, entry & 0xFF)


@inline
def interleaved_bits(number: int) -> int:
    return 2 * (63 - int(leading_zeros(wide(number + 1)))) + 1


@step
def put_interleaved(buffer: Bytes, position: int, number: int) -> int:
    """The code of Table D.3, and of Table I in Wiegand et al. 2000, for a number below 4095.

    Zero is `1`. Otherwise `0` opens the word, and each digit of `number + 1` but the leading one
    is followed by a bit that says whether another comes.
    """
    length, word = interleaved_bits(number), int(number == 0)
    for digit in range(length >> 1):
        word |= ((number + 1) >> digit & 1) << (2 * digit + 1) | int(digit > 0) << (2 * digit)
    return put(buffer, position, word, length)


@inline
def peek(data: Bytes, position: int, length: int) -> int:
    """Up to 24 bits. Past the end of the data they are zeros, which form no code word."""
    at = position >> 3
    window = 0
    for byte in range(at, at + 4):
        window = window << 8 | (wide(data[byte]) if 0 <= byte < data.size else 0)
    return (window >> (32 - (position & 7) - length)) & ((1 << length) - 1)


@inline
def read_symbol(data: Bytes, position: int, lookup: Lookup) -> tuple[int, int]:
    """The next symbol and the position after it, which may be INVALID."""
    entry = wide(lookup[peek(data, position, LONGEST_WORD)])
    return entry >> 8, position + (entry & 0xFF) if entry else INVALID


@step
def read_interleaved(data: Bytes, position: int) -> tuple[int, int]:
    """What `put_interleaved` wrote, and the position after it, which may be INVALID."""
    if peek(data, position, 1):
        return 0, position + 1
    digits = 1
    for count in range(1, _MOST_INTERLEAVED_DIGITS + 1):
        pair = peek(data, position + 2 * count - 1, 2)
        digits = digits << 1 | pair >> 1
        if not pair & 1:
            return digits - 1, position + 2 * count + 1
    return 0, INVALID
