"""A segment's macroblocks: whole GOBs, or a slice, up to the next start code."""

import numpy as np

from codec.arrays import Bytes, Integers, Record, Records, Words
from codec.h263.bits import INVALID, peek
from codec.h263.macroblock import MISSING, mark_lost
from codec.h263.macroblock_layer import read_macroblock, skip_stuffing
from codec.h263.syntax import Syntax
from codec.jit import inline, kernel, step, wide
from codec.pixels.interpolation import Window


@inline
def _address(segment: Record, count: int, syntax: Syntax) -> int:
    """The macroblock that comes after `count` others of a segment."""
    if not syntax.width_bits:
        return int(segment.first + count)
    return int(segment.first + count // segment.width * syntax.grid.columns + count % segment.width)


@inline
def _only_zeros(data: Bytes, position: int, end: int) -> bool:
    while position < end and not peek(data, position, min(end - position, 24)):
        position += 24
    return position >= end


@step
def _read_segment(
    data: Bytes, segment: Record, syntax: Syntax, field: Records, levels: Words
) -> None:
    """Reads until the segment ends or breaks. A break costs the GOB, or slice row, it shows in."""
    number, position, qp = field[segment.first].segment, segment.body, segment.qp
    count, ended = 0, False
    while not ended:
        index = _address(segment, count, syntax)
        # A damaged segment may run on into macroblocks that are not its own: it must not harm them.
        if index >= field.size or (count and field[index].segment != MISSING):
            break
        field[index].segment = number
        position = skip_stuffing(data, position, syntax)
        position = read_macroblock(data, position, syntax, qp, field, index, levels[index])
        if position == INVALID or position > segment.end:
            mark_lost(field[index])
            break
        qp, count = wide(field[index].qp), count + 1
        ended = _only_zeros(data, skip_stuffing(data, position, syntax), segment.end)
    if index >= field.size or (ended and (syntax.address_bits or index + 1 == field.size)):
        return
    unit = segment.width if syntax.address_bits else syntax.grid.per_gob
    doubtful = count % unit if syntax.width_bits else (segment.first + count) % unit
    for earlier in range(max(count - doubtful, 0), count):
        mark_lost(field[_address(segment, earlier, syntax)])


@kernel
def read_segments(
    data: Bytes, segments: Records, syntax: Syntax, field: Records, levels: Words
) -> None:
    """Parses one picture's segments into `field`, in which all macroblocks are LOST so far."""
    for number in range(segments.size):
        segment = segments[number]
        if segment.qp and field[segment.first].segment == MISSING:
            field[segment.first].segment = number
        else:
            segment.qp = 0
    for segment in segments:
        if segment.qp:
            _read_segment(data, segment, syntax, field, levels)


def windows_of(syntax: Syntax, field: Records, segments: int) -> Integers:
    """What each segment may predict from: under Annex R its own rectangle, else the picture."""
    windows = np.empty((segments, 4), np.int64)
    _fill_windows(windows, field, syntax.grid.columns, syntax.independent)
    return windows


@kernel
def _fill_windows(windows: Integers, field: Records, columns: int, independent: bool) -> None:
    width, height = 16 * columns, 16 * (field.size // columns)
    for window in windows:
        window[0], window[1], window[2], window[3] = (
            (width, height, 0, 0) if independent else (0, 0, width, height)
        )
    for index in range(field.size if independent else 0):
        if field[index].segment != MISSING:
            window = windows[field[index].segment]
            x, y = 16 * (index % columns), 16 * (index // columns)
            window[0], window[1] = min(window[0], x), min(window[1], y)
            window[2], window[3] = max(window[2], x + 16), max(window[3], y + 16)


@inline
def window_of(windows: Integers, segment: int) -> Window:
    return Window(
        windows[segment, 0], windows[segment, 1], windows[segment, 2], windows[segment, 3]
    )
