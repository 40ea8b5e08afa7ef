"""The block layer: codes a block's levels as (LAST, RUN, LEVEL) events (H.263, 5.4, S.2, T.4).

A block is the 64 int16 levels from `levels[start]` on, in scan order. A `position` counts bits. A
`table` is INTER_TABLE (Table 16) or INTRA_TABLE (Table I.2).
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from codec.base.arrays import Bytes, Int16s
from codec.base.jit import inline, subroutine, wide
from codec.dsp.simd import load, nonzero_lanes, repeat, store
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
# This replaces a position when the events are well formed but run past the end of the block.
_OVERRUN = -2

_EVENT_BITS = np.where(WRITE_TCOEF, (WRITE_TCOEF & 0xFF) + 1, _ESCAPED_BITS).astype(np.int8)
# For each event of the intra table, this is the run that its word has in the inter table.
_RUN_AS_INTER = np.where(
    WRITE_TCOEF[INTRA_TABLE],
    [
        READ_TCOEF[INTER_TABLE, entry >> 8 << 13 - (entry & 0xFF)] >> 13 & 63
        for entry in WRITE_TCOEF[INTRA_TABLE].tolist()
    ],
    np.arange(4096) >> 5 & 63,
).astype(np.int8)


@inline
def _symbol(last: int, run: int, magnitude: int) -> int:
    """Returns an event's index in the TCOEF look-ups."""
    return last << 11 | run << 5 | min(magnitude, UNTABLED_LEVEL)


@inline
def event_bits(table: int, last: int, run: int, magnitude: int) -> int:
    """Returns the bits of one event, including its sign or its escape code."""
    extension = _EXTENSION_BITS if magnitude > LARGEST_LEVEL else 0
    return wide(_EVENT_BITS[table, _symbol(last, run, magnitude)]) + extension


@inline
def _next_event(levels: Int16s, start: int, pending: int, index: int) -> tuple[int, int, int]:
    """Returns the run and the level of the next event, and `pending` without that event.

    `pending` has a bit set for each nonzero level that is still to be coded. The run is counted
    from the scan index `index`.
    """
    found = trailing_zeros(pending)
    return found - index, wide(levels[start + found]), pending ^ (1 << found)


@subroutine
def count_events(levels: Int16s, start: int, first: int, table: int) -> tuple[int, bool]:
    """Returns the bits of the events from scan index `first` on, and whether Annex S allows them.

    Annex S allows an inter block to use the intra table only if its words would run past the end of
    the block when read with the inter table. That is how a decoder tells which table was used.
    """
    pending = nonzero_lanes(load(levels, start, 64)) >> first << first
    index = first
    bits = length_as_inter = 0
    while pending:
        run, level, pending = _next_event(levels, start, pending, index)
        bits += event_bits(table, int(pending == 0), run, abs(level))
        length_as_inter += _RUN_AS_INTER[_symbol(int(pending == 0), run, abs(level))] + 1
        index += run + 1
    return bits, length_as_inter > 64


@inline
def _write_event(buffer: Bytes, position: int, table: int, last: int, run: int, level: int) -> int:
    entry = wide(WRITE_TCOEF[table, _symbol(last, run, abs(level))])
    if entry:
        return put(buffer, position, (entry >> 8) << 1 | int(level < 0), (entry & 0xFF) + 1)
    escape_prefix = wide(WRITE_TCOEF[table, ESCAPE]) >> 8 << 15 | last << 14 | run << 8
    if abs(level) <= LARGEST_LEVEL:
        return put(buffer, position, escape_prefix | level & 0xFF, _ESCAPED_BITS)
    position = put(buffer, position, escape_prefix | _EXTENDED_ESCAPE, _ESCAPED_BITS)
    return put(buffer, position, (level & 31) << 6 | level >> 5 & 63, _EXTENSION_BITS)


@inline
def _cheaper_table(levels: Int16s, start: int) -> int:
    """Returns the intra table if Annex S allows it and it saves bits; else the inter table."""
    bits, allowed = count_events(levels, start, 0, INTRA_TABLE)
    if allowed and bits < count_events(levels, start, 0, INTER_TABLE)[0]:
        return INTRA_TABLE
    return INTER_TABLE


@subroutine
def write_block(
    buffer: Bytes,
    position: int,
    syntax: Syntax,
    levels: Int16s,
    start: int,
    intra: bool,
    has_events: bool,
) -> int:
    """Writes the block at `levels[start]` into `buffer`, and returns the next position.

    `has_events` is the block's bit of the coded block pattern. An intra block has an INTRADC in any
    case, except under Annex I.
    """
    # The events begin at scan index 1 if the DC is sent separately, as INTRADC.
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
    """Returns LAST, RUN, LEVEL and the next position, which may be INVALID."""
    symbol, position = read_symbol(data, position, READ_TCOEF[table])
    if position == INVALID:
        return 0, 0, 0, INVALID
    if symbol != ESCAPE:
        level = -(symbol & 31) if peek(data, position, 1) else symbol & 31
        return symbol >> 11, symbol >> 5 & 63, level, position + 1
    fields = peek(data, position, 15)
    last = fields >> 14
    run = fields >> 8 & 63
    level = (fields & 127) - (fields & 128)
    if extended and level == -_EXTENDED_ESCAPE:
        rotated = peek(data, position + 15, _EXTENSION_BITS)
        level = rotated >> 6 | ((rotated & 31) - (rotated & 32)) << 5
        return last, run, level, position + 15 + _EXTENSION_BITS if level else INVALID
    return last, run, level, position + 15 if fields & 127 else INVALID


@subroutine
def _read_events(
    data: Bytes, position: int, levels: Int16s, start: int, index: int, table: int, extended: bool
) -> int:
    """Stores levels from scan index `index` on. Returns the next position, INVALID or _OVERRUN."""
    last = 0
    while not last:
        last, run, level, position = _read_event(data, position, table, extended)
        index += run
        if position == INVALID or index > 63:
            return INVALID if position == INVALID else _OVERRUN
        levels[start + index] = level
        index += 1
    return position


@subroutine
def read_block(
    data: Bytes,
    position: int,
    syntax: Syntax,
    levels: Int16s,
    start: int,
    intra: bool,
    has_events: bool,
) -> int:
    """Reads a block into the 64 levels at `levels[start]`. Returns the next position or INVALID."""
    store(levels, start, repeat(0, np.int16, 64))
    # The events begin at scan index 1 if the DC is sent separately, as INTRADC.
    index = int(intra and not syntax.advanced_intra)
    if index:
        dc = peek(data, position, 8)
        if dc & 127 == 0:
            return INVALID
        levels[start] = _MIDDLE_DC if dc == _MIDDLE_DC_CODE else dc
        position += 8
    if not has_events:
        return position
    table = int(intra and syntax.advanced_intra)
    extended = syntax.modified_quantiser
    end = _read_events(data, position, levels, start, index, table, extended)
    # Under Annex S, an overrun means that the block was written with the intra table.
    if end == _OVERRUN and syntax.alternative_inter and not intra:
        store(levels, start, repeat(0, np.int16, 64))
        end = _read_events(data, position, levels, start, index, table + INTRA_TABLE, extended)
    return max(end, INVALID)
