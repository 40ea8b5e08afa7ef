"""Writes and reads the header partition, and reads the texture, for modes with data partitioning.

`body` is a segment's unstuffed bytes, and positions count bits in it.
"""

from collections.abc import Iterator

from codec.base.arrays import Bytes, Record
from codec.base.jit import subroutine, wide
from codec.h263.entropy.base import WrittenSegment
from codec.h263.entropy.body import extent_word, interleaved_word, read_extent
from codec.h263.syntax.bits import INVALID, read_interleaved
from codec.h263.syntax.macroblock_layer import read_blocks, read_type, vector_count
from codec.h263.syntax.motion import read_reference
from codec.h263.syntax.reading import ReadContext, is_allowed, lose, only_zeros
from codec.model.macroblock import INTER, INTER4V, INTRA, mark_lost

# The length of a partition is sent as a high and a low part, because one interleaved word cannot
# hold the largest length.
LOW_BITS = 12


def coded_vector_indices(segment: WrittenSegment) -> Iterator[tuple[int, int]]:
    """Yields the macroblock and the block index of each motion vector that is sent, in order."""
    for index, mode in enumerate(segment.macroblocks["mode"].tolist()):
        for block in range({INTER: 1, INTER4V: 4}.get(mode, 0)):
            yield index, block


def header_partition(segment: WrittenSegment) -> str:
    """Returns the bits of the segment's size, then of each macroblock's type and references."""
    types = list(segment.types)
    for index, block in coded_vector_indices(segment) if segment.syntax.references > 1 else ():
        types[index] += interleaved_word(int(segment.macroblocks["reference"][index, block]))
    return extent_word(segment) + "".join(types)


def length_words(partition: str) -> str:
    """Returns the words that give the length of a partition of vectors. An empty one has none."""
    return (
        "".join(map(interleaved_word, divmod(len(partition), 1 << LOW_BITS))) if partition else ""
    )


@subroutine
def read_length(body: Bytes, position: int) -> tuple[int, int]:
    """Reads `length_words`, and returns the partition's start, which may be INVALID, and end."""
    high, start = read_interleaved(body, position)
    low, start = read_interleaved(body, start) if start != INVALID else (0, INVALID)
    return start, start + (high << LOW_BITS) + low


@subroutine
def read_headers(context: ReadContext, segment: Record, body: Bytes) -> tuple[int, int, int]:
    """Reads the header partition into the records of `context.macroblocks`.

    Returns the index after the segment's last macroblock, the number of motion vectors, and the
    next position or INVALID. A syntax error here loses the whole segment, because the later
    partitions cannot be parsed without the headers.
    """
    end, position = read_extent(context, segment, body)
    syntax = context.syntax
    qp = segment.qp
    vectors = 0
    for index in range(segment.first, end if position != INVALID else 0):
        macroblock = context.macroblocks[index]
        position = read_type(body, position, syntax, qp, macroblock)
        for block in range(vector_count(wide(macroblock.mode))):
            if position != INVALID:
                reference, position = read_reference(body, position, syntax.references)
                for later in range(block, 4):
                    macroblock.reference[later] = reference
        if position == INVALID or not is_allowed(context, index):
            lose(context.macroblocks, segment.first, end)
            return end, 0, INVALID
        qp = wide(macroblock.qp)
        vectors += vector_count(wide(macroblock.mode))
    return end, vectors, position


@subroutine
def read_texture(
    context: ReadContext, body: Bytes, position: int, length: int, first: int, end: int
) -> None:
    """Reads the blocks of the macroblocks from `first` up to `end` into `context.levels`.

    The texture runs from `position` to `length`, the end of the body. If it has a syntax error
    anywhere, all of it is dropped: inter macroblocks keep only their motion vectors, and intra
    macroblocks are lost.
    """
    macroblocks = context.macroblocks
    for index in range(first, end):
        position = read_blocks(
            body, position, context.syntax, macroblocks[index], context.levels[index]
        )
    if position != INVALID and position <= length and only_zeros(body, position, length):
        return
    for macroblock in macroblocks[first:end]:
        macroblock.pattern = 0
        if macroblock.mode == INTRA:
            mark_lost(macroblock)
