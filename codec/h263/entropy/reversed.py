"""An entropy mode in which each GOB is read from both ends towards its middle."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from codec.base.arrays import Bytes, Integers, Record
from codec.base.jit import subroutine, wide
from codec.h263.entropy.base import Entropy, WrittenSegment
from codec.h263.entropy.body import claim_range, first_bits, unstuff
from codec.h263.syntax.bits import INVALID, peek, put
from codec.h263.syntax.formats import BitOrder
from codec.h263.syntax.macroblock_layer import read_blocks
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import (
    CleanParse,
    ReadContext,
    ReceivedBytes,
    is_taken,
    lose,
    mark_doubtful,
    only_zeros,
    read_up_to_blocks,
    reading_kernel,
)


class Reversed(Entropy):
    """Writes the second half of each GOB backwards, to be read from the next start code.

    See Li and Bie, II and III. It is not standard. A syntax error then loses the rest of one half,
    not the rest of the GOB. The first motion vector of the second half is predicted from zero, and
    in this implementation its QP also starts again from the GOB header's. The padding bits that
    fill the last byte lie between the halves.
    """

    kind: Literal["reversed"] = "reversed"

    @property
    def layout(self) -> BitOrder:
        return BitOrder.REVERSED

    def chains(self, firsts: Integers) -> Integers:
        """Returns two chains for each segment, so that its halves can be parsed independently."""
        middles = firsts + (np.bincount(firsts)[firsts] + 1) // 2
        return np.where(np.arange(len(firsts)) < middles, firsts, middles)

    def arrange(self, segment: WrittenSegment, padding_bits: int) -> Sequence[str]:
        macroblock_bits = segment.macroblock_bits
        half = (len(segment.macroblocks) + 1) // 2
        return [
            "".join(macroblock_bits[:half])
            + "0" * padding_bits
            + "".join(macroblock_bits[half:])[::-1]
        ]

    def read(
        self, arrivals: ReceivedBytes, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read_all_segments(arrivals, syntaxes, clean_parse)


@subroutine
def _read_half(
    context: ReadContext, data: Bytes, length: int, qp: int, first: int, end: int
) -> int:
    """Reads the macroblocks from `first` up to `end` out of the `length` bits of `data`.

    Returns how many bits they took. At a syntax error it returns INVALID: the rest of the half is
    lost, and the macroblocks before the error are flagged as possibly damaged.
    """
    position = 0
    for index in range(first, end):
        macroblock = context.macroblocks[index]
        macroblock.chain = first
        position = read_up_to_blocks(context, data, position, qp, index)
        position = read_blocks(data, position, context.syntax, macroblock, context.levels[index])
        if position == INVALID or position > length:
            lose(context.macroblocks, index, end)
            mark_doubtful(context, first, index)
            return INVALID
        qp = wide(macroblock.qp)
    return position


@subroutine
def _read_segment(context: ReadContext, segment: Record) -> None:
    """Reads a GOB into `context`: its first half forwards, and its second from a reversed copy."""
    first = segment.first
    end = min(first + context.syntax.grid.per_gob, context.macroblocks.size)
    if not claim_range(context, segment, end):
        return
    middle = (first + end + 1) >> 1
    length = unstuff(context, segment)
    forwards = first_bits(context.room, length)
    backwards = context.room[context.room.size >> 1 :]
    for position in range(length):
        put(backwards, position, peek(forwards, length - 1 - position, 1), 1)
    forward_bits = _read_half(context, forwards, length, segment.qp, first, middle)
    backward_bits = _read_half(
        context, first_bits(backwards, length), length, segment.qp, middle, end
    )
    unbroken = forward_bits != INVALID and backward_bits != INVALID
    if (
        unbroken
        and forward_bits + backward_bits <= length
        and only_zeros(forwards, forward_bits, length - backward_bits)
    ):
        return
    if forward_bits != INVALID and not is_taken(context.macroblocks, end):
        # The next start code may have been destroyed, so that these bits end the next GOB instead.
        lose(context.macroblocks, middle, end)
    elif unbroken:
        mark_doubtful(context, first, end)


_read_all_segments = reading_kernel(_read_segment)
