"""Segments: a start code, a header, and whole GOBs up to the next start code (H.263, 5.2)."""

import numpy as np

from codec.arrays import Bytes, Record, Records, Words
from codec.h263.bits import INVALID, peek, put
from codec.h263.formats import Grid
from codec.h263.macroblock_layer import Context, read_macroblock
from codec.h263.motion import predict_vector
from codec.jit import kernel, step

SEGMENT = np.dtype(
    [
        # Bit positions: of the start code, of the first macroblock, of whatever comes next.
        ("start", np.int64),
        ("body", np.int64),
        ("end", np.int64),
        # GN. Zero makes the start code a picture's, and the fields after this one meaningless.
        ("gob", np.int64),
        # GFID: it changes from one picture to the next exactly when PTYPE does.
        ("frame_id", np.int64),
        ("qp", np.int64),
    ]
)
END_OF_SEQUENCE = 31

_START_CODE_BITS = 17
_HEADER_BITS = 29


@step
def align(position: int) -> int:
    """The next byte boundary. Writing has already zeroed the bits before it."""
    return (position + 7) & ~7


@step
def write_gob_header(buffer: Bytes, position: int, gob: int, intra_picture: bool, qp: int) -> int:
    position = put(buffer, position, 1, _START_CODE_BITS)
    return put(buffer, position, gob << 7 | int(intra_picture) << 5 | qp, 12)


def find_segments(data: bytes) -> Records:
    """Every segment of `data`, whether or not its start code begins a byte."""
    array = np.frombuffer(data, np.uint8)
    # A start code holds a whole zero byte, and no two share one.
    segments = np.empty(min(data.count(0), len(data) // 2), SEGMENT)
    segments = segments[: _find_segments(array, segments)]
    return segments[segments["gob"] != END_OF_SEQUENCE]


@kernel
def _find_segments(data: Bytes, segments: Records) -> int:
    count = 0
    for byte in range(1, data.size):
        if data[byte - 1] != 0 or data[byte] == 0:
            continue
        one = 8 * byte
        while not peek(data, one, 1):
            one += 1
        start = one - 16
        if start < 0 or peek(data, start, 16) != 0:
            continue
        if count:
            segments[count - 1].end = start
        fields = peek(data, one + 1, 12)
        segment = segments[count]
        segment.start, segment.body, segment.end = start, start + _HEADER_BITS, 8 * data.size
        segment.gob, segment.frame_id, segment.qp = fields >> 7, fields >> 5 & 3, fields & 31
        count += 1
    return count


@step
def _read_segment(
    data: Bytes, segment: Record, grid: Grid, intra: bool, macroblocks: Records, levels: Words
) -> int:
    """Reads until the segment ends or breaks. Returns the macroblock after its last whole GOB."""
    first = segment.gob * grid.per_gob
    position, qp, index = segment.body, segment.qp, first
    while index < macroblocks.size and qp > 0:
        predicted_x, predicted_y = predict_vector(macroblocks, index, grid.columns, first)
        context = Context(intra, qp, predicted_x, predicted_y)
        position = read_macroblock(data, position, context, macroblocks[index], levels[index])
        if position == INVALID or position > segment.end:
            break
        qp = macroblocks[index].qp
        index += 1
    return int(index - index % grid.per_gob)


@kernel
def read_segments(
    data: Bytes,
    segments: Records,
    grid: Grid,
    intra: bool,
    macroblocks: Records,
    levels: Words,
    segment_of: Words,
) -> None:
    """Parses one picture's segments, and notes which of them each macroblock came from."""
    for number in range(segments.size):
        first = segments[number].gob * grid.per_gob
        if first >= macroblocks.size or segment_of[first] >= 0:
            continue
        # A damaged segment may run on into GOBs that are not its own: it must not harm them.
        stop = macroblocks.size
        for other in segments:
            if first < other.gob * grid.per_gob < stop:
                stop = other.gob * grid.per_gob
        done = _read_segment(data, segments[number], grid, intra, macroblocks[:stop], levels)
        for index in range(first, done):
            segment_of[index] = number
