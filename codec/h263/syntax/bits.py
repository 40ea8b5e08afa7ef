"""Reads and writes bits and variable-length code words, most significant bit first.

`buffer` and `data` are flat byte arrays. A `position` counts bits from their start. It is the only
state of a reader or a writer, so going back costs nothing.
"""

from numba.cpython.unsafe.numbers import leading_zeros

from codec.base.arrays import Bytes
from codec.base.jit import inline, subroutine, wide
from codec.h263.syntax.codes import LONGEST_WORD, Lookup

# A reader returns this in place of a position when the bits break the syntax.
INVALID = -1

_MAX_INTERLEAVED_DIGITS = 13


@inline
def put(buffer: Bytes, position: int, value: int, length: int) -> int:
    """Writes `value` into `buffer` in `length` bits, at most 24, and returns the next position.

    Four bytes are always stored, so the bits after the value are zeroed up to the end of those.
    """
    first_byte = position >> 3
    used_bits = position & 7
    kept = wide(buffer[first_byte]) & (0xFF00 >> used_bits)
    window = kept << 24 | value << (32 - used_bits - length)
    for byte in range(4):
        buffer[first_byte + byte] = (window >> (24 - 8 * byte)) & 0xFF
    return position + length


@inline
def put_symbol(buffer: Bytes, position: int, lookup: Lookup, symbol: int) -> int:
    """Writes the code word that `lookup` has for `symbol`, and returns the next position."""
    entry = wide(lookup[symbol])
    return put(buffer, position, entry >> 8, entry & 0xFF)


@inline
def interleaved_bits(number: int) -> int:
    """Returns the length in bits of the word that `put_interleaved` writes for `number`."""
    return 2 * (63 - int(leading_zeros(wide(number + 1)))) + 1


@subroutine
def put_interleaved(buffer: Bytes, position: int, number: int) -> int:
    """Writes a number below 4095 in the interleaved code, and returns the next position.

    This is the reversible code of H.263's Table D.3, and of Table I in Wiegand et al. 2000. Zero is
    `1`. Any other word begins with `0`, and then each binary digit of `number + 1` except the
    leading one is followed by a bit that says whether another digit comes.
    """
    length = interleaved_bits(number)
    word = int(number == 0)
    for digit in range(length >> 1):
        word |= ((number + 1) >> digit & 1) << (2 * digit + 1) | int(digit > 0) << (2 * digit)
    return put(buffer, position, word, length)


@inline
def peek(data: Bytes, position: int, length: int) -> int:
    """Returns the `length` bits at `position`, at most 24.

    Bits outside the data read as zeros, which form no code word.
    """
    first_byte = position >> 3
    window = 0
    for byte in range(first_byte, first_byte + 4):
        window = window << 8 | (wide(data[byte]) if 0 <= byte < data.size else 0)
    return (window >> (32 - (position & 7) - length)) & ((1 << length) - 1)


@inline
def read_symbol(data: Bytes, position: int, lookup: Lookup) -> tuple[int, int]:
    """Returns the next symbol and the position after it, which is INVALID if no word matches."""
    entry = wide(lookup[peek(data, position, LONGEST_WORD)])
    return entry >> 8, position + (entry & 0xFF) if entry else INVALID


@subroutine
def read_interleaved(data: Bytes, position: int) -> tuple[int, int]:
    """Returns the number that `put_interleaved` wrote, and the next position or INVALID."""
    if peek(data, position, 1):
        return 0, position + 1
    digits = 1
    for count in range(1, _MAX_INTERLEAVED_DIGITS + 1):
        pair = peek(data, position + 2 * count - 1, 2)
        digits = digits << 1 | pair >> 1
        if not pair & 1:
            return digits - 1, position + 2 * count + 1
    return 0, INVALID
