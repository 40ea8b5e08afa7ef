"""Reading and writing bits, most significant first.

A position counts bits and is the only state, so going back costs nothing.
"""

from codec.arrays import Bytes
from codec.h263.codes import LONGEST_WORD, Lookup
from codec.jit import inline, wide

# What reading returns in place of a position, when the bits make no sense.
INVALID = -1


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
