"""The first and the last partition of the modes that keep kinds of bits apart."""

from collections.abc import Iterator

from codec.base.arrays import Bytes, Record
from codec.base.jit import step, wide
from codec.h263.entropy.base import Written
from codec.h263.entropy.body import claim_extent, extent, interleaved
from codec.h263.syntax.bits import INVALID
from codec.h263.syntax.macroblock_layer import read_blocks, read_type, vector_count
from codec.h263.syntax.motion import read_reference
from codec.h263.syntax.reading import Reading, is_allowed, lose, only_zeros
from codec.model.macroblock import INTER, INTER4V, INTRA, mark_lost


def vector_places(segment: Written) -> Iterator[tuple[int, int]]:
    """The macroblock and the block of each vector that is sent."""
    for index, mode in enumerate(segment.macroblocks["mode"].tolist()):
        for block in range({INTER: 1, INTER4V: 4}.get(mode, 0)):
            yield index, block


def headers(segment: Written) -> str:
    """The segment's extent; then each macroblock's type, and its vectors' references."""
    types = list(segment.types)
    for index, block in vector_places(segment) if segment.syntax.references > 1 else ():
        types[index] += interleaved(int(segment.macroblocks["reference"][index, block]))
    return extent(segment) + "".join(types)


@step
def read_headers(reading: Reading, segment: Record, body: Bytes) -> tuple[int, int, int]:
    """The end of the macroblocks, how many vectors they have, and a position or INVALID.

    A break here loses the segment, for nothing after it can be told apart.
    """
    end, position = claim_extent(reading, segment, body)
    syntax, qp, vectors = reading.syntax, segment.qp, 0
    for index in range(segment.first, end if position != INVALID else 0):
        macroblock = reading.macroblocks[index]
        position = read_type(body, position, syntax, qp, macroblock)
        for block in range(vector_count(wide(macroblock.mode))):
            if position != INVALID:
                reference, position = read_reference(body, position, syntax.references)
                for later in range(block, 4):
                    macroblock.reference[later] = reference
        if position == INVALID or not is_allowed(reading, index):
            lose(reading.macroblocks, segment.first, end)
            return end, 0, INVALID
        qp, vectors = wide(macroblock.qp), vectors + vector_count(wide(macroblock.mode))
    return end, vectors, position


@step
def read_texture(
    reading: Reading, body: Bytes, position: int, length: int, first: int, end: int
) -> None:
    """If it is broken anywhere, inter macroblocks are left with their vectors alone."""
    macroblocks = reading.macroblocks
    for index in range(first, end):
        position = read_blocks(
            body, position, reading.syntax, macroblocks[index], reading.levels[index]
        )
    if position != INVALID and position <= length and only_zeros(body, position, length):
        return
    for macroblock in macroblocks[first:end]:
        macroblock.pattern = 0
        if macroblock.mode == INTRA:
            mark_lost(macroblock)
