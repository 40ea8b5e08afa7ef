"""Data partitioning, with the motion vectors in Côté's semi-fixed-length code."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from pydantic import Field

from codec.base.arrays import Bytes, Record
from codec.base.jit import subroutine, wide
from codec.h263.entropy.base import Entropy, WrittenSegment
from codec.h263.entropy.body import first_bits, unstuff
from codec.h263.entropy.partitions import (
    coded_vector_indices,
    header_partition,
    read_headers,
    read_texture,
)
from codec.h263.syntax.bits import INVALID, peek, read_symbol
from codec.h263.syntax.formats import BitOrder
from codec.h263.syntax.macroblock_layer import vector_count
from codec.h263.syntax.motion import wrap
from codec.h263.syntax.picture_syntax import SEMI_FIXED_VECTORS, Syntax
from codec.h263.syntax.reading import CleanParse, ReadContext, ReceivedBytes, lose, reading_kernel
from codec.h263.syntax.semi_fixed_code import DIFFERENCES, PART_BITS, READ_REGION, WORDS
from codec.motion.median_prediction import predict_vector

# As a check, the vectors' headers are followed by the length of the fixed parts modulo `_MODULUS`.
_CHECK_BITS = 5
_MODULUS = 31


class SemiFixed(Entropy):
    """Partitions a segment, and splits each vector into a short header and a fixed-length part.

    See Côté 1999, 5. It is not standard. An error in a fixed part changes a motion vector a little
    but leaves the decoder synchronised, so only the headers need strong protection. If the texture
    is damaged, the motion vectors are used without it. In place of the thesis's two markers, five
    check bits follow the vectors' headers.
    """

    kind: Literal["semi-fixed"] = "semi-fixed"
    regions: Literal[5, 4] = Field(5, description="5 for the code of Table 5.1, 4 for Table 5.3")
    partitions: ClassVar[tuple[str, ...]] = ("headers", "vectors", "fixed", "texture")
    has_long_vectors: ClassVar[bool] = False

    @property
    def layout(self) -> BitOrder:
        return BitOrder.SEMI_FIXED_5 if self.regions == 5 else BitOrder.SEMI_FIXED_4

    def arrange(self, segment: WrittenSegment, padding_bits: int) -> Sequence[str]:
        code = WORDS[segment.syntax.vector_code - SEMI_FIXED_VECTORS]
        wrapped = segment.wrapped_differences
        words = [
            code[tuple(wrapped[index][block])] for index, block in coded_vector_indices(segment)
        ]
        regions = "".join(word[0] for word in words)
        fixed_parts = "".join(word[1] for word in words)
        check = f"{len(fixed_parts) % _MODULUS:0{_CHECK_BITS}b}" if words else ""
        return [
            header_partition(segment),
            regions + check,
            fixed_parts,
            "".join(segment.blocks) + "0" * padding_bits,
        ]

    def read(
        self, arrivals: ReceivedBytes, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read_all_segments(arrivals, syntaxes, clean_parse)


@subroutine
def _read_vectors(
    context: ReadContext, body: Bytes, position: int, fixed_position: int, first: int, end: int
) -> int:
    """Reads the motion vectors of the macroblocks from `first` up to `end` into their records.

    The vectors' headers begin at bit `position` of `body`, and their fixed parts at
    `fixed_position`. Returns the position after the fixed parts.
    """
    syntax = context.syntax
    macroblocks = context.macroblocks
    regions = READ_REGION[syntax.vector_code - SEMI_FIXED_VECTORS]
    for index in range(first, end):
        macroblock = macroblocks[index]
        for block in range(vector_count(wide(macroblock.mode))):
            region, position = read_symbol(body, position, regions)
            difference = DIFFERENCES[region, peek(body, fixed_position, PART_BITS[region])]
            fixed_position += PART_BITS[region]
            x, y = predict_vector(macroblocks, index, block, syntax.grid.columns)
            for later in range(block, 4):
                macroblock.vx[later] = wrap(x + difference[0])
                macroblock.vy[later] = wrap(y + difference[1])
    return fixed_position


@subroutine
def _read_segment(context: ReadContext, segment: Record) -> None:
    """Reads a segment's four partitions into `context`. If the check bits are wrong, it is lost."""
    length = unstuff(context, segment)
    body = first_bits(context.room, length)
    first = segment.first
    end, vectors, start = read_headers(context, segment, body)
    if start == INVALID:
        return
    position = start
    regions = READ_REGION[context.syntax.vector_code - SEMI_FIXED_VECTORS]
    for _ in range(vectors):
        position = read_symbol(body, position, regions)[1]
    if vectors:
        check = peek(body, position, _CHECK_BITS)
        fixed_start = position + _CHECK_BITS
        position = _read_vectors(context, body, start, fixed_start, first, end)
        if (position - fixed_start) % _MODULUS != check or position > length:
            lose(context.macroblocks, first, end)
            return
    read_texture(context, body, position, length, first, end)


_read_all_segments = reading_kernel(_read_segment)
