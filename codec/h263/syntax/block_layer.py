"""A block's levels as (last, run, level) events (H.263, 5.4, S.2 and T.4)."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from codec.base.arrays import Bytes, Words
from codec.base.jit import inline, step, wide
from codec.dsp.vectors import load, nonzero_lanes, repeat, store
from codec.h263.syntax.bits import INVALID, peek, put, read_symbol
from codec.h263.syntax.codes import (
    ESCAPE,
    INTER_TABLE,
    INTRA_TABLE,
    READ_TCOEF,
    UNTABLED_LEVEL,
    WRITE_TCOEF,
)
from codec.h263.syntax.picture_syntax import Syntax

LARGEST_LEVEL = 127
LARGEST_EXTENDED_LEVEL = 1023

# INTRADC sends the level 128 as 255, so that it cannot help to imitate a start code.
_MIDDLE_DC = 128
_MIDDLE_DC_CODE = 255
_EXTENDED_ESCAPE = 128
_ESCAPED_BITS = 22
_EXTENSION_BITS = 11
# Like INVALID, for events that are well formed but run past the block's end.
_OVERRUN = -2

_EVENT_BITS = np.where(WRITE_TCOEF, (WRITE_TCOEF & 0xFF) + 1, _ESCAPED_BITS).astype(np.int8)
# The run that each event of the intra table seems to have, if read with the inter table.
_SEEMING_RUN = np.where(
    WRITE_TCOEF[INTRA_TABLE],
    [
        READ_TCOEF[INTER_TABLE, entry >> 8 << 13 - (entry & 0xFF)] >> 13 & 63
        for entry in WRITE_TCOEF[INTRA_TABLE].tolist()
    ],
    np.arange(4096) >> 5 & 63,
).astype(np.int8)


@inline
def _symbol(last: int, run: int, magnitude: int) -> int:
    return last << 11 | run << 5 | min(magnitude, UNTABLED_LEVEL)


@inline
def event_bits(table: int, last: int, run: int, magnitude: int) -> int:
    extension = _EXTENSION_BITS if magnitude > LARGEST_LEVEL else 0
    return wide(_EVENT_BITS[table, _symbol(last, run, magnitude)]) + extension


@inline
def _next_event(levels: Words, start: int, pending: int, index: int) -> tuple[int, int, int]:
    """The first of the `pending` positions as a run from `index` and a level; and the rest."""
    found = trailing_zeros(pending)
    return found - index, wide(levels[start + found]), pending ^ (1 << found)


@step
def count_events(levels: Words, start: int, first: int, table: int) -> tuple[int, bool]:
    """The bits of the events from position `first` on, and whether Annex S allows them.

    That is, whether in the intra table they would overrun the block if read with the other.
    """
    pending, index = nonzero_lanes(load(levels, start, 64)) >> first << first, first
    bits = seeming = 0
    while pending:
        run, level, pending = _next_event(levels, start, pending, index)
        bits += event_bits(table, int(pending == 0), run, abs(level))
        seeming += _SEEMING_RUN[_symbol(int(pending == 0), run, abs(level))] + 1
        index += run + 1
    return bits, seeming > 64


@inline
def _write_event(buffer: Bytes, position: int, table: int, last: int, run: int, level: int) -> int:
    entry = wide(WRITE_TCOEF[table, _symbol(last, run, abs(level))])
    if entry:
        return put(buffer, position, (entry >> 8) << 1 | int(level < 0), (entry & 0xFF) + 1)
    opening = wide(WRITE_TCOEF[table, ESCAPE]) >> 8 << 15 | last << 14 | run << 8
    if abs(level) <= LARGEST_LEVEL:
        return put(buffer, position, opening | level & 0xFF, _ESCAPED_BITS)
    position = put(buffer, position, opening | _EXTENDED_ESCAPE, _ESCAPED_BITS)
    return put(buffer, position, (level & 31) << 6 | level >> 5 & 63, _EXTENSION_BITS)


@inline
def _cheaper_table(levels: Words, start: int) -> int:
    bits, allowed = count_events(levels, start, 0, INTRA_TABLE)
    if allowed and bits < count_events(levels, start, 0, INTER_TABLE)[0]:
        return INTRA_TABLE
    return INTER_TABLE


@step
def write_block(
    buffer: Bytes,
    position: int,
    syntax: Syntax,
    levels: Words,
    start: int,
    intra: bool,
    has_events: bool,
) -> int:
    """Writes the block at `levels[start]`, and returns the next position."""
    index = int(intra and not syntax.advanced_intra)
    if index:
        dc = wide(levels[start])
        position = put(buffer, position, _MIDDLE_DC_CODE if dc == _MIDDLE_DC else dc, 8)
    if not has_events:
        return position
    table = INTRA_TABLE if intra and syntax.advanced_intra else INTER_TABLE
    if syntax.alternative_inter and not intra:
        table = _cheaper_table(levels, start)
    pending = nonzero_lanes(load(levels, start, 64)) & ~index
    while pending:
        run, level, pending = _next_event(levels, start, pending, index)
        position = _write_event(buffer, position, table, int(pending == 0), run, level)
        index += run + 1
    return position


@inline
def _read_event(
    data: Bytes, position: int, table: int, extended: bool
) -> tuple[int, int, int, int]:
    """Last, run, level and the next position, which may be INVALID."""
    symbol, position = read_symbol(data, position, READ_TCOEF[table])
    if position == INVALID:
        return 0, 0, 0, INVALID
    if symbol != ESCAPE:
        level = -(symbol & 31) if peek(data, position, 1) else symbol & 31
        return symbol >> 11, symbol >> 5 & 63, level, position + 1
    fields = peek(data, position, 15)
    last, run, level = (
        fields >> 14,
        fields >> 8 & 63,
        (fields & 127) - (fields & 128),
    )
    if extended and level == -_EXTENDED_ESCAPE:
        rotated = peek(data, position + 15, _EXTENSION_BITS)
        level = rotated >> 6 | ((rotated & 31) - (rotated & 32)) << 5
        return last, run, level, position + 15 + _EXTENSION_BITS if level else INVALID
    return last, run, level, position + 15 if fields & 127 else INVALID


@step
def _read_events(
    data: Bytes, position: int, levels: Words, start: int, index: int, table: int, extended: bool
) -> int:
    last = 0
    while not last:
        last, run, level, position = _read_event(data, position, table, extended)
        index += run
        if position == INVALID or index > 63:
            return INVALID if position == INVALID else _OVERRUN
        levels[start + index] = level
        index += 1
    return position


@step
def read_block(
    data: Bytes,
    position: int,
    syntax: Syntax,
    levels: Words,
    start: int,
    intra: bool,
    has_events: bool,
) -> int:
    """Fills the block at `levels[start]`, and returns the next position or INVALID."""
    store(levels, start, repeat(0, np.int16, 64))
    index = int(intra and not syntax.advanced_intra)
    if index:
        dc = peek(data, position, 8)
        if dc & 127 == 0:
            return INVALID
        levels[start] = _MIDDLE_DC if dc == _MIDDLE_DC_CODE else dc
        position += 8
    if not has_events:
        return position
    table, extended = int(intra and syntax.advanced_intra), syntax.modified_quantiser
    end = _read_events(data, position, levels, start, index, table, extended)
    if end == _OVERRUN and syntax.alternative_inter and not intra:
        store(levels, start, repeat(0, np.int16, 64))
        end = _read_events(data, position, levels, start, index, table + INTRA_TABLE, extended)
    return max(end, INVALID)
