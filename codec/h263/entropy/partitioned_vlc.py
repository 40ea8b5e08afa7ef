"""Data partitioning, with the motion vectors in H.263's own variable-length code."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from codec.base.arrays import Record
from codec.base.jit import subroutine, wide
from codec.h263.entropy.base import Entropy, WrittenSegment
from codec.h263.entropy.body import first_bits, unstuff
from codec.h263.entropy.partitions import (
    coded_vector_indices,
    header_partition,
    length_words,
    read_headers,
    read_length,
    read_texture,
)
from codec.h263.syntax.bits import INVALID
from codec.h263.syntax.formats import BitOrder
from codec.h263.syntax.macroblock_layer import vector_count
from codec.h263.syntax.motion import read_component
from codec.h263.syntax.picture_syntax import SHORT_VECTORS, Syntax
from codec.h263.syntax.reading import CleanParse, ReadContext, ReceivedBytes, lose, reading_kernel
from codec.h263.syntax.tables import MVD
from codec.model.macroblock import mark_lost
from codec.motion.median_prediction import predict_vector


class PartitionedVlc(Entropy):
    """Sends a segment's headers, then its vectors in H.263's own code, then its texture.

    This is the anchor of Côté 1999, 5.3.2. It is not standard. Nothing checks the vectors, so after
    an error they are misread until a word is in no table; the rest are then lost. The length of
    their partition stands in for the thesis's marker, and only says where the texture begins.
    """

    kind: Literal["partitioned-vlc"] = "partitioned-vlc"
    partitions: ClassVar[tuple[str, ...]] = ("headers", "vectors", "texture")
    has_long_vectors: ClassVar[bool] = False

    @property
    def layout(self) -> BitOrder:
        return BitOrder.PARTITIONED_VLC

    def arrange(self, segment: WrittenSegment, padding_bits: int) -> Sequence[str]:
        differences = segment.wrapped_differences
        vectors = "".join(
            MVD[abs(difference)] + ("" if not difference else "1" if difference < 0 else "0")
            for index, block in coded_vector_indices(segment)
            for difference in differences[index][block]
        )
        return [
            header_partition(segment) + length_words(vectors),
            vectors,
            "",
            "".join(segment.blocks) + "0" * padding_bits,
        ]

    def read(
        self, arrivals: ReceivedBytes, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read_all_segments(arrivals, syntaxes, clean_parse)


@subroutine
def _read_segment(context: ReadContext, segment: Record) -> None:
    """Reads a segment's three partitions into `context`."""
    length = unstuff(context, segment)
    body = first_bits(context.room, length)
    macroblocks = context.macroblocks
    end, vectors, position = read_headers(context, segment, body)
    if position == INVALID:
        return
    texture_start = position
    if vectors:
        position, texture_start = read_length(body, position)
    if position == INVALID or texture_start > length:
        lose(macroblocks, segment.first, end)
        return
    first_unread = end
    for index in range(segment.first, end):
        macroblock = macroblocks[index]
        for block in range(vector_count(wide(macroblock.mode))):
            x, y = predict_vector(macroblocks, index, block, context.syntax.grid.columns)
            x, position = read_component(body, position, SHORT_VECTORS, x)
            y, position = read_component(body, position, SHORT_VECTORS, y)
            for later in range(block, 4):
                macroblock.vx[later], macroblock.vy[later] = x, y
        if position == INVALID:
            first_unread = min(first_unread, index)
    read_texture(context, body, texture_start, length, segment.first, end)
    for macroblock in macroblocks[first_unread:end]:
        if vector_count(wide(macroblock.mode)):
            mark_lost(macroblock)


_read_all_segments = reading_kernel(_read_segment)
