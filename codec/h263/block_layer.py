"""A block's levels as (last, run, level) events (H.263, 5.4)."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from codec.arrays import Bytes, Words
from codec.h263.bits import INVALID, peek, put, put_symbol, read_symbol
from codec.h263.codes import ESCAPE, LARGEST_TABLED_LEVEL, READ_TCOEF, WRITE_TCOEF
from codec.jit import inline, step, wide
from codec.pixels.vectors import load, nonzero_lanes, repeat, store

# INTRADC sends the level 128 as 255, so that it cannot help to imitate a start code.
_MIDDLE_DC = 128
_MIDDLE_DC_CODE = 255


@inline
def _write_event(buffer: Bytes, position: int, last: int, run: int, level: int) -> int:
    symbol = last << 10 | run << 4 | abs(level)
    if abs(level) <= LARGEST_TABLED_LEVEL and WRITE_TCOEF[symbol]:
        entry = wide(WRITE_TCOEF[symbol])
        return put(buffer, position, (entry >> 8) << 1 | int(level < 0), (entry & 0xFF) + 1)
    position = put_symbol(buffer, position, WRITE_TCOEF, ESCAPE)
    return put(buffer, position, last << 14 | run << 8 | level & 0xFF, 15)


@step
def write_block(
    buffer: Bytes, position: int, levels: Words, start: int, intra: bool, has_events: bool
) -> int:
    """Writes the block at `levels[start]`, and returns the next position."""
    if intra:
        dc = int(levels[start])
        position = put(buffer, position, _MIDDLE_DC_CODE if dc == _MIDDLE_DC else dc, 8)
    index = int(intra)
    pending = nonzero_lanes(load(levels, start, 64)) & ~index if has_events else 0
    while pending:
        found = trailing_zeros(pending)
        pending ^= 1 << found
        level = int(levels[start + found])
        position = _write_event(buffer, position, int(pending == 0), found - index, level)
        index = found + 1
    return position


@inline
def _read_event(data: Bytes, position: int) -> tuple[int, int, int, int]:
    """Last, run, level and the next position, which may be INVALID."""
    symbol, position = read_symbol(data, position, READ_TCOEF)
    if position == INVALID:
        return 0, 0, 0, INVALID
    if symbol != ESCAPE:
        level = -(symbol & 15) if peek(data, position, 1) else symbol & 15
        return symbol >> 10, symbol >> 4 & 63, level, position + 1
    fields = peek(data, position, 15)
    level = (fields & 127) - (fields & 128)
    return fields >> 14, fields >> 8 & 63, level, position + 15 if fields & 127 else INVALID


@step
def read_block(
    data: Bytes, position: int, levels: Words, start: int, intra: bool, has_events: bool
) -> int:
    """Fills the block at `levels[start]`, and returns the next position or INVALID."""
    store(levels, start, repeat(0, np.int16, 64))
    if intra:
        dc = peek(data, position, 8)
        if dc & 127 == 0:
            return INVALID
        levels[start] = _MIDDLE_DC if dc == _MIDDLE_DC_CODE else dc
        position += 8
    index = int(intra)
    while has_events:
        last, run, level, position = _read_event(data, position)
        index += run
        if position == INVALID or index > 63:
            return INVALID
        levels[start + index] = level
        index += 1
        has_events = last == 0
    return position
