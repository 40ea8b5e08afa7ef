"""The state and the steps that all entropy modes share when they parse a picture's segments.

One picture is parsed for several receivers at once, each of which may have other losses and bit
errors. Positions count bits, and a range of macroblocks runs from `first` up to but not including
`end`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Int16s, Record, Records
from codec.base.jit import inline, kernel_around, subroutine, wide
from codec.dsp.interpolation import lies_within
from codec.dsp.prediction import whole_picture
from codec.h263.syntax.bits import INVALID, peek
from codec.h263.syntax.macroblock_layer import read_type, read_vectors
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.grid import place_of
from codec.model.macroblock import INTER, INTER4V, MISSING, mark_lost

# This record holds what is known of one receiver's picture before its macroblocks are read, and
# what is remembered from its earlier pictures.
OPENING = np.dtype(
    [
        # How many bytes arrived, and how many segments were found in them.
        ("bytes", np.int64),
        ("segments", np.int64),
        # Whether the picture header was read. If not, the picture's type is inferred from a GFID.
        ("has_header", np.bool_),
        ("intra", np.bool_),
        ("rounding", np.int64),
        # The GFID and the type of the last picture that had both a header and a GFID. Until there
        # is such a picture, `known_id` is −1.
        ("known_id", np.int64),
        ("known_intra", np.bool_),
        ("known_rounding", np.int64),
    ],
    align=True,
)


class ReceivedBytes(NamedTuple):
    """Holds one picture's bytes as each receiver got them, and the arrays that parsing fills.

    Every array except `room` has a row for each receiver.
    """

    # The shape is (receivers, bytes). Each receiver's `OPENING` record says how many are in use.
    data: Bytes
    openings: Records
    # These are `SEGMENT` records, of which each receiver's first `opening.segments` are in use.
    segments: Records
    # The shapes are (receivers, macroblocks) and (receivers, macroblocks, 384).
    macroblock_info: Records
    levels: Int16s
    # Whether each macroblock was read from the data, rather than copied from the clean parse.
    fresh: Flags
    # Whether each macroblock that was read may have been damaged by a bit error.
    doubtful: Flags
    # The entropy mode uses this as scratch memory.
    room: Bytes
    # Whether the format is known not to change, so that whatever contradicts it is damage.
    settled: bool


class CleanParse(NamedTuple):
    """Holds the parse of the picture as sent, so that undamaged segments need not be read again."""

    data: Bytes
    segments: Records
    macroblocks: Records
    # The length of the picture header, and the fields that it holds.
    header_bits: int
    qp: int
    intra: bool
    rounding: int


class ReadContext(NamedTuple):
    """Holds one receiver's rows of `ReceivedBytes`, and the syntax of its picture."""

    data: Bytes
    syntax: Syntax
    macroblocks: Records
    levels: Int16s
    doubtful: Flags
    room: Bytes
    settled: bool


@inline
def only_zeros(data: Bytes, position: int, end: int) -> bool:
    """Returns whether all the bits from `position` up to `end` are zero."""
    while position < end and not peek(data, position, min(end - position, 24)):
        position += 24
    return position >= end


@inline
def is_taken(macroblocks: Records, index: int) -> bool:
    """Returns whether `index` is past the end of the picture, or already belongs to a segment."""
    return bool(index >= macroblocks.size or macroblocks[index].segment != MISSING)


@subroutine
def is_allowed(context: ReadContext, index: int) -> bool:
    """Returns whether the format allows the mode and the motion vector of macroblock `index`.

    Four vectors need Annex F or J, and a single vector may leave the picture only if vectors are
    unrestricted. Everything is allowed unless the format is `settled`.
    """
    syntax = context.syntax
    macroblock = context.macroblocks[index]
    if macroblock.mode == INTER4V:
        return not context.settled or syntax.overlapped or syntax.deblocked
    if macroblock.mode != INTER or syntax.unrestricted or not context.settled:
        return True
    place = place_of(syntax.grid, index)
    x, y = 2 * place.x + macroblock.vx[0], 2 * place.y + macroblock.vy[0]
    return lies_within(whole_picture(place), 16, 16, x, y)


@subroutine
def read_up_to_blocks(context: ReadContext, data: Bytes, position: int, qp: int, index: int) -> int:
    """Reads the type and the motion vectors of macroblock `index` into its record.

    Returns the position of its blocks, or INVALID if the bits break the syntax or the format.
    """
    position = read_type(data, position, context.syntax, qp, context.macroblocks[index])
    position = read_vectors(data, position, context.syntax, context.macroblocks, index)
    return position if position != INVALID and is_allowed(context, index) else INVALID


@subroutine
def lose(macroblocks: Records, first: int, end: int) -> None:
    """Marks the macroblocks from `first` up to `end` as lost, in place."""
    for index in range(first, end):
        mark_lost(macroblocks[index])


@inline
def mark_doubtful(context: ReadContext, first: int, end: int) -> None:
    """Flags the macroblocks from `first` up to `end` as possibly damaged, in `context.doubtful`."""
    for index in range(first, end):
        context.doubtful[index] = True


@subroutine
def _is_unchanged(data: Bytes, segment: Record, sent: Bytes, sent_segment: Record) -> bool:
    """Returns whether a segment is byte-aligned and has the same bytes as the one that was sent."""
    length = segment.end - segment.start
    start = segment.start >> 3
    sent_start = sent_segment.start >> 3
    if (segment.start | length) & 7 or length != sent_segment.end - sent_segment.start:
        return False
    changes = 0
    for offset in range(length >> 3):
        changes |= data[start + offset] ^ sent[sent_start + offset]
    return changes == 0


@subroutine
def _copy_clean_parse(
    context: ReadContext, segment: Record, clean_parse: CleanParse, fresh: Flags
) -> bool:
    """Copies a segment's macroblocks from the clean parse, if reading would give the same result.

    Returns whether it did. `fresh` is (macroblocks,), and is cleared for those that were copied.
    """
    sent = clean_parse.macroblocks
    macroblocks = context.macroblocks
    first = segment.first
    if not sent.size or clean_parse.intra != context.syntax.intra:
        return False
    sent_number = sent[first].segment
    number = macroblocks[first].segment
    end = first + 1
    if not _is_unchanged(
        context.data, segment, clean_parse.data, clean_parse.segments[sent_number]
    ):
        return False
    while end < sent.size and sent[end].segment == sent_number:
        if is_taken(macroblocks, end):
            return False
        end += 1
    for index in range(first, end):
        macroblocks[index] = sent[index]
        macroblocks[index].segment = number
        fresh[index] = False
    return True


def reading_kernel(read: Callable[[ReadContext, Record], None]) -> Callable[..., None]:
    """Returns a kernel that parses every receiver's segments into the arrays of its `arrivals`.

    `read` is an entropy mode's function for one segment. It is not called for a segment whose
    header is unusable, or which can be copied from `clean_parse`. `syntaxes` are those of a P
    picture and of an I picture, in that order. Each segment must already have claimed its first
    macroblock.
    """

    def each_segment(
        arrivals: ReceivedBytes, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        for receiver in range(len(arrivals.openings)):
            opening = arrivals.openings[receiver]
            context = ReadContext(
                arrivals.data[receiver][: opening.bytes],
                syntaxes[wide(opening.intra)],
                arrivals.macroblock_info[receiver],
                arrivals.levels[receiver],
                arrivals.doubtful[receiver],
                arrivals.room,
                arrivals.settled,
            )
            for segment in arrivals.segments[receiver][: opening.segments]:
                if segment.qp and not _copy_clean_parse(
                    context, segment, clean_parse, arrivals.fresh[receiver]
                ):
                    read(context, segment)

    return kernel_around(read, each_segment)
