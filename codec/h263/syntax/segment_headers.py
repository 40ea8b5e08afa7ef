"""Finds start codes, and writes and reads the GOB or slice header after each (H.263, 5.2, K.2).

A segment runs from one start code to the next. `segments` is a one-dimensional array of `SEGMENT`
records. Positions count bits, and every writer returns the next position.
"""

import numpy as np

from codec.base.arrays import Bytes, Record, Records
from codec.base.jit import inline, kernel, subroutine
from codec.h263.syntax.bits import peek, put
from codec.h263.syntax.picture_syntax import Syntax

SEGMENT = np.dtype(
    [
        # The bit positions of the start code, of the first macroblock, and of the segment's end.
        ("start", np.int64),
        ("body", np.int64),
        ("end", np.int64),
        # Whether the start code is a picture start code.
        ("opens_picture", np.bool_),
        # The index of its first macroblock, and its width in macroblocks.
        ("first", np.int64),
        ("width", np.int64),
        # The GFID changes from one picture to the next exactly when the picture's type does.
        ("frame_id", np.int64),
        # The header's QP is set to zero if the header is unusable.
        ("qp", np.int64),
    ],
    align=True,
)

_START_CODE_BITS = 17
_END_OF_SEQUENCE = 31
_MAX_MBA_BITS_WITHOUT_MARKER = 11


@inline
def align(position: int) -> int:
    """Returns the position rounded up to a whole byte. `put` has zeroed the bits skipped."""
    return (position + 7) & ~7


@inline
def _put_width(buffer: Bytes, position: int, syntax: Syntax) -> int:
    """Writes SWI for a full-width slice if slices are rectangular, and then a marker bit."""
    width = syntax.grid.columns - 1 if syntax.width_bits else 0
    return put(buffer, position, width << 1 | 1, syntax.width_bits + 1)


@subroutine
def write_first_header(buffer: Bytes, position: int, syntax: Syntax) -> int:
    """Writes the short slice header that follows the picture header. The first GOB has none."""
    if not syntax.address_bits:
        return position
    position = put(buffer, position, 1 << syntax.address_bits, syntax.address_bits + 1)
    if syntax.width_bits:
        position = put(buffer, position, 1, 1)
    return _put_width(buffer, position, syntax)


@subroutine
def write_segment_header(buffer: Bytes, position: int, syntax: Syntax, first: int, qp: int) -> int:
    """Writes a start code and the GOB or slice header of a segment from macroblock `first` on."""
    position = put(buffer, position, 1, _START_CODE_BITS)
    frame_id = syntax.rounding << 1 | int(syntax.intra)
    if not syntax.address_bits:
        return put(buffer, position, first // syntax.grid.per_gob << 7 | frame_id << 5 | qp, 12)
    position = put(buffer, position, 1 << syntax.address_bits | first, syntax.address_bits + 1)
    if syntax.address_bits > _MAX_MBA_BITS_WITHOUT_MARKER:
        position = put(buffer, position, 1, 1)
    position = _put_width(buffer, put(buffer, position, qp, 5), syntax)
    return put(buffer, position, frame_id, 2)


def find_segments(data: bytes) -> Records:
    """Returns where each segment of `data` starts and ends, whether or not byte-aligned."""
    # Every start code contains a zero byte of its own, which bounds the number of segments.
    segments = np.zeros(min(data.count(0), len(data) // 2), SEGMENT)
    return segments[: _find_segments(np.frombuffer(bytearray(data), np.uint8), segments)]


@kernel
def _find_segments(data: Bytes, segments: Records) -> int:
    return find_start_codes(data, segments)


@subroutine
def find_start_codes(data: Bytes, segments: Records) -> int:
    """Finds the start codes in `data`, fills a record of `segments` for each, and returns how many.

    It sets `start`, `end` and `opens_picture`, and stops when `segments` is full. An
    end-of-sequence code ends a segment without starting another.
    """
    count = 0
    is_segment_open = False
    for byte in range(1, data.size):
        if data[byte - 1] != 0 or data[byte] == 0:
            continue
        first_one = 8 * byte
        while not peek(data, first_one, 1):
            first_one += 1
        start = first_one - 16
        if start < 0 or peek(data, start, 16) != 0:
            continue
        if is_segment_open:
            segments[count - 1].end = start
        gob_number = peek(data, first_one + 1, 5)
        is_segment_open = gob_number != _END_OF_SEQUENCE
        if count == segments.size:
            break
        if is_segment_open:
            segment = segments[count]
            segment.body = segment.first = segment.frame_id = segment.qp = 0
            segment.start = start
            segment.end = 8 * data.size
            segment.opens_picture = gob_number == 0
            count += 1
    return count


@inline
def _take(data: Bytes, segment: Record, bits: int) -> int:
    """Reads a field of so many bits at `segment.body`, and advances `segment.body` past it."""
    segment.body += bits
    return peek(data, segment.body - bits, bits)


@subroutine
def _read_slice_header(data: Bytes, segment: Record, syntax: Syntax) -> None:
    """Reads a slice header into `segment`. A wrong marker bit or width sets its `qp` to zero."""
    is_first = segment.opens_picture
    markers = _take(data, segment, 1)
    segment.first = _take(data, segment, syntax.address_bits)
    if syntax.width_bits > 0 if is_first else syntax.address_bits > _MAX_MBA_BITS_WITHOUT_MARKER:
        markers &= _take(data, segment, 1)
    if not is_first:
        segment.qp = _take(data, segment, 5)
    if syntax.width_bits:
        segment.width = _take(data, segment, syntax.width_bits) + 1
        markers &= int(segment.first % syntax.grid.columns + segment.width <= syntax.grid.columns)
    segment.qp *= markers & _take(data, segment, 1)
    if not is_first:
        segment.frame_id = _take(data, segment, 2)


@kernel
def read_segment_headers(data: Bytes, segments: Records, syntax: Syntax) -> None:
    """Runs `complete_segments` for a caller in Python, filling `segments` in place."""
    complete_segments(data, segments, syntax)


@subroutine
def complete_segments(data: Bytes, segments: Records, syntax: Syntax) -> None:
    """Reads each segment's GOB or slice header, and fills the rest of its record in place.

    For a segment that opens a picture, the caller must already have set `qp` to the picture
    header's, and `body` to that header's end.
    """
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
