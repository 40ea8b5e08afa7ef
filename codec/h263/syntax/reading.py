"""One picture as several receivers got it, and what reading a segment of it needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Record, Records, Words
from codec.base.jit import inline, step, template, wide
from codec.dsp.interpolation import lies_within
from codec.dsp.prediction import whole_picture
from codec.h263.syntax.bits import INVALID, peek
from codec.h263.syntax.macroblock_layer import read_type, read_vectors
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.grid import place_of
from codec.model.macroblock import INTER, INTER4V, MISSING, mark_lost

# What is known of one receiver's picture, and remembered from its earlier ones.
OPENING = np.dtype(
    [
        ("bytes", np.int64),
        ("segments", np.int64),
        # Whether the picture's header was read; and its type, from that or else from a GFID.
        ("has_header", np.bool_),
        ("intra", np.bool_),
        ("rounding", np.int64),
        # The GFID of the last picture that had both that and a header, or −1; and its type.
        ("known_id", np.int64),
        ("known_intra", np.bool_),
        ("known_rounding", np.int64),
    ],
    align=True,
)


class Arrivals(NamedTuple):
    """Each array but `room` has a row a receiver."""

    data: Bytes
    openings: Records
    segments: Records
    macroblock_info: Records
    levels: Words
    # Which macroblocks were read, not recalled; and which of those damage may have reached.
    fresh: Flags
    doubtful: Flags
    # Working memory.
    room: Bytes
    # Whether the stream is known to keep to its format, so that what does not is damage.
    settled: bool


class CleanParse(NamedTuple):
    """The picture as it was sent. A segment that arrives unchanged need not be read again."""

    data: Bytes
    segments: Records
    macroblocks: Records
    # The picture header's end, and its fields.
    header_bits: int
    qp: int
    intra: bool
    rounding: int


class Reading(NamedTuple):
    """One receiver's picture."""

    data: Bytes
    syntax: Syntax
    macroblocks: Records
    levels: Words
    doubtful: Flags
    room: Bytes
    settled: bool


@inline
def only_zeros(data: Bytes, position: int, end: int) -> bool:
    while position < end and not peek(data, position, min(end - position, 24)):
        position += 24
    return position >= end


@inline
def is_taken(macroblocks: Records, index: int) -> bool:
    """Whether the picture ends before this macroblock, or a segment has claimed it."""
    return bool(index >= macroblocks.size or macroblocks[index].segment != MISSING)


@step
def is_allowed(reading: Reading, index: int) -> bool:
    """Whether the macroblock's mode and vector are ones that the format has."""
    syntax, macroblock = reading.syntax, reading.macroblocks[index]
    if macroblock.mode == INTER4V:
        return not reading.settled or syntax.overlapped or syntax.deblocked
    if macroblock.mode != INTER or syntax.unrestricted or not reading.settled:
        return True
    place = place_of(syntax.grid, index)
    x, y = 2 * place.x + macroblock.vx[0], 2 * place.y + macroblock.vy[0]
    return lies_within(whole_picture(place), 16, 16, x, y)


@step
def read_up_to_blocks(reading: Reading, data: Bytes, position: int, qp: int, index: int) -> int:
    position = read_type(data, position, reading.syntax, qp, reading.macroblocks[index])
    position = read_vectors(data, position, reading.syntax, reading.macroblocks, index)
    return position if position != INVALID and is_allowed(reading, index) else INVALID


@step
def lose(macroblocks: Records, first: int, end: int) -> None:
    for index in range(first, end):
        mark_lost(macroblocks[index])


@inline
def doubt(reading: Reading, first: int, end: int) -> None:
    for index in range(first, end):
        reading.doubtful[index] = True


@step
def _is_unchanged(data: Bytes, segment: Record, sent: Bytes, twin: Record) -> bool:
    length, start, other = segment.end - segment.start, segment.start >> 3, twin.start >> 3
    if (segment.start | length) & 7 or length != twin.end - twin.start:
        return False
    changes = 0
    for offset in range(length >> 3):
        changes |= data[start + offset] ^ sent[other + offset]
    return changes == 0


@step
def _recall(reading: Reading, segment: Record, clean_parse: CleanParse, fresh: Flags) -> bool:
    """Copies the segment's macroblocks, if reading it would give just those."""
    sent, macroblocks, first = clean_parse.macroblocks, reading.macroblocks, segment.first
    if not sent.size or clean_parse.intra != reading.syntax.intra:
        return False
    twin, number, end = sent[first].segment, macroblocks[first].segment, first + 1
    if not _is_unchanged(reading.data, segment, clean_parse.data, clean_parse.segments[twin]):
        return False
    while end < sent.size and sent[end].segment == twin:
        if is_taken(macroblocks, end):
            return False
        end += 1
    for index in range(first, end):
        macroblocks[index] = sent[index]
        macroblocks[index].segment, fresh[index] = number, False
    return True


@template
def read_each_segment(
    read: Callable[[Reading, Record], None],
    arrivals: Arrivals,
    syntaxes: tuple[Syntax, Syntax],
    clean_parse: CleanParse,
) -> None:
    """`syntaxes` are of a P and an I picture. Each segment has claimed its first macroblock."""
    for receiver in range(len(arrivals.openings)):
        opening = arrivals.openings[receiver]
        reading = Reading(
            arrivals.data[receiver][: opening.bytes],
            syntaxes[wide(opening.intra)],
            arrivals.macroblock_info[receiver],
            arrivals.levels[receiver],
            arrivals.doubtful[receiver],
            arrivals.room,
            arrivals.settled,
        )
        for segment in arrivals.segments[receiver][: opening.segments]:
            if segment.qp and not _recall(reading, segment, clean_parse, arrivals.fresh[receiver]):
                read(reading, segment)
