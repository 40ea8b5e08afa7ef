"""Start codes, and the GOB or slice header that follows each (H.263, 5.2 and K.2)."""

import numpy as np

from codec.base.arrays import Bytes, Record, Records
from codec.base.jit import inline, kernel, step
from codec.h263.syntax.bits import peek, put
from codec.h263.syntax.picture_syntax import Syntax

SEGMENT = np.dtype(
    [
        # Bit positions: of the start code, of the first macroblock, of whatever comes next.
        ("start", np.int64),
        ("body", np.int64),
        ("end", np.int64),
        ("opens_picture", np.bool_),
        # Its first macroblock, and how many it has in a row.
        ("first", np.int64),
        ("width", np.int64),
        # GFID: it changes from one picture to the next exactly when the picture's type does.
        ("frame_id", np.int64),
        # Zero if the header cannot be read.
        ("qp", np.int64),
    ],
    align=True,
)

_START_CODE_BITS = 17
_END_OF_SEQUENCE = 31
# A longer MBA is followed by a marker bit.
_LONGEST_BARE_ADDRESS = 11


@inline
def align(position: int) -> int:
    """The next byte boundary. Writing has already zeroed the bits before it."""
    return (position + 7) & ~7


@inline
def _put_width(buffer: Bytes, position: int, syntax: Syntax) -> int:
    """SWI, for a rectangle as wide as the picture, and the marker bit that follows in any case."""
    width = syntax.grid.columns - 1 if syntax.width_bits else 0
    return put(buffer, position, width << 1 | 1, syntax.width_bits + 1)


@step
def write_first_header(buffer: Bytes, position: int, syntax: Syntax) -> int:
    """What follows the picture header: a short header for a slice, and none for a GOB."""
    if not syntax.address_bits:
        return position
    position = put(buffer, position, 1 << syntax.address_bits, syntax.address_bits + 1)
    if syntax.width_bits:
        position = put(buffer, position, 1, 1)
    return _put_width(buffer, position, syntax)


@step
def write_segment_header(buffer: Bytes, position: int, syntax: Syntax, first: int, qp: int) -> int:
    position = put(buffer, position, 1, _START_CODE_BITS)
    frame_id = syntax.rounding << 1 | int(syntax.intra)
    if not syntax.address_bits:
        return put(buffer, position, first // syntax.grid.per_gob << 7 | frame_id << 5 | qp, 12)
    position = put(buffer, position, 1 << syntax.address_bits | first, syntax.address_bits + 1)
    if syntax.address_bits > _LONGEST_BARE_ADDRESS:
        position = put(buffer, position, 1, 1)
    position = _put_width(buffer, put(buffer, position, qp, 5), syntax)
    return put(buffer, position, frame_id, 2)


def find_segments(data: bytes) -> Records:
    """Where each segment of `data` starts and ends, whether or not on a byte."""
    # A start code holds a whole zero byte, and no two share one.
    segments = np.zeros(min(data.count(0), len(data) // 2), SEGMENT)
    return segments[: _find_segments(np.frombuffer(bytearray(data), np.uint8), segments)]


@kernel
def _find_segments(data: Bytes, segments: Records) -> int:
    return hunt_start_codes(data, segments)


@step
def hunt_start_codes(data: Bytes, segments: Records) -> int:
    """Fills as many of `segments` as there are, or as fit, and returns that count."""
    count, unfinished = 0, False
    for byte in range(1, data.size):
        if data[byte - 1] != 0 or data[byte] == 0:
            continue
        one = 8 * byte
        while not peek(data, one, 1):
            one += 1
        start = one - 16
        if start < 0 or peek(data, start, 16) != 0:
            continue
        if unfinished:
            segments[count - 1].end = start
        number = peek(data, one + 1, 5)
        unfinished = number != _END_OF_SEQUENCE
        if count == segments.size:
            break
        if unfinished:
            segment = segments[count]
            segment.body = segment.first = segment.frame_id = segment.qp = 0
            segment.start, segment.end, segment.opens_picture = start, 8 * data.size, number == 0
            count += 1
    return count


@inline
def _take(data: Bytes, segment: Record, bits: int) -> int:
    segment.body += bits
    return peek(data, segment.body - bits, bits)


@step
def _read_slice_header(data: Bytes, segment: Record, syntax: Syntax) -> None:
    short = segment.opens_picture
    markers = _take(data, segment, 1)
    segment.first = _take(data, segment, syntax.address_bits)
    if syntax.width_bits > 0 if short else syntax.address_bits > _LONGEST_BARE_ADDRESS:
        markers &= _take(data, segment, 1)
    if not short:
        segment.qp = _take(data, segment, 5)
    if syntax.width_bits:
        segment.width = _take(data, segment, syntax.width_bits) + 1
        markers &= int(segment.first % syntax.grid.columns + segment.width <= syntax.grid.columns)
    segment.qp *= markers & _take(data, segment, 1)
    if not short:
        segment.frame_id = _take(data, segment, 2)


@kernel
def read_segment_headers(data: Bytes, segments: Records, syntax: Syntax) -> None:
    complete_segments(data, segments, syntax)


@step
def complete_segments(data: Bytes, segments: Records, syntax: Syntax) -> None:
    """Completes `segments`. One that opens a picture has its header's `qp` and end, as `body`."""
    grid = syntax.grid
    for segment in segments:
        segment.width = grid.columns
        if not segment.opens_picture:
            segment.body = segment.start + _START_CODE_BITS
        if syntax.address_bits:
            _read_slice_header(data, segment, syntax)
        elif not segment.opens_picture:
            segment.first = _take(data, segment, 5) * grid.per_gob
            segment.frame_id = _take(data, segment, 2)
            segment.qp = _take(data, segment, 5)
        if segment.first >= grid.columns * grid.rows:
            segment.qp = 0
