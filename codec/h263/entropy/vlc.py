"""The standard entropy mode: H.263's variable-length codes, in macroblock order."""

from collections.abc import Sequence
from typing import Literal

from codec.base.arrays import Record
from codec.base.jit import inline, subroutine, wide
from codec.h263.entropy.base import Entropy, WrittenSegment
from codec.h263.syntax.bits import INVALID
from codec.h263.syntax.formats import BitOrder, Format
from codec.h263.syntax.macroblock_layer import read_blocks, skip_stuffing
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import (
    CleanParse,
    ReadContext,
    ReceivedBytes,
    is_taken,
    only_zeros,
    read_up_to_blocks,
    reading_kernel,
)
from codec.model.macroblock import mark_lost


class Vlc(Entropy):
    """Sends macroblocks in order with H.263's variable-length codes: the only standard mode.

    A syntax error loses the rest of the segment. The macroblocks before it in the same GOB, or the
    same row of a slice, are marked as possibly damaged.
    """

    kind: Literal["vlc"] = "vlc"

    @property
    def layout(self) -> BitOrder:
        return BitOrder.STANDARD

    def arrange(self, segment: WrittenSegment, padding_bits: int) -> Sequence[str]:
        """Returns the macroblocks in the standard order, followed by the padding.

        The encoder does not call this, because it writes that order directly.
        """
        return ["".join(segment.macroblock_bits) + "0" * padding_bits]

    def scratch_bytes(self, stream_format: Format, picture_bytes: int) -> int:
        return 0

    def read(
        self, arrivals: ReceivedBytes, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read_all_segments(arrivals, syntaxes, clean_parse)


@inline
def _address(segment: Record, count: int, syntax: Syntax) -> int:
    """Returns the index in the picture of the segment's macroblock number `count`, from zero."""
    if not syntax.width_bits:
        return int(segment.first + count)
    return int(segment.first + count // segment.width * syntax.grid.columns + count % segment.width)


@inline
def _mark_last_row_doubtful(
    context: ReadContext, segment: Record, count: int, or_whole_row: bool
) -> None:
    """Flags as possibly damaged the last GOB or slice row of the `count` macroblocks read so far.

    If they end exactly at the end of a row, that row is flagged only if `or_whole_row` is set.
    """
    syntax = context.syntax
    row_length = segment.width if syntax.address_bits else syntax.grid.per_gob
    in_last_row = (count if syntax.width_bits else segment.first + count) % row_length
    for earlier in range(max(count - (in_last_row or row_length * or_whole_row), 0), count):
        context.doubtful[_address(segment, earlier, syntax)] = True


@subroutine
def _read_segment(context: ReadContext, segment: Record) -> None:
    """Reads a segment's macroblocks into `context`, until its end or a syntax error."""
    data = context.data
    syntax = context.syntax
    macroblocks = context.macroblocks
    segment_number = macroblocks[segment.first].segment
    qp = segment.qp
    count = 0
    position = skip_stuffing(data, segment.body, syntax)
    while True:
        index = _address(segment, count, syntax)
        # A damaged segment may run on into macroblocks that are not its own: it must not harm them.
        if count and is_taken(macroblocks, index):
            # Other encoders leave bytes after a picture's last macroblock.
            if index < macroblocks.size or context.settled:
                _mark_last_row_doubtful(context, segment, count, context.settled)
            return
        macroblock = macroblocks[index]
        macroblock.segment = segment_number
        macroblock.chain = segment.first
        position = read_up_to_blocks(context, data, position, qp, index)
        position = read_blocks(data, position, syntax, macroblock, context.levels[index])
        if position == INVALID or position > segment.end:
            mark_lost(macroblock)
            break
        qp = wide(macroblock.qp)
        count += 1
        position = skip_stuffing(data, position, syntax)
        if only_zeros(data, position, segment.end):
            if syntax.address_bits or index + 1 == macroblocks.size:
                return
            break
    _mark_last_row_doubtful(context, segment, count, False)


_read_all_segments = reading_kernel(_read_segment)
