from collections.abc import Sequence
from typing import Literal

import numpy as np

from codec.base.arrays import Bytes, Integers, Record
from codec.base.jit import kernel, step, wide
from codec.h263.entropy.base import Entropy, Written
from codec.h263.entropy.body import claim, first_bits, unstuff
from codec.h263.syntax.bits import INVALID, peek, put
from codec.h263.syntax.formats import Layout
from codec.h263.syntax.macroblock_layer import read_blocks
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import (
    Arrivals,
    CleanParse,
    Reading,
    doubt,
    is_taken,
    lose,
    only_zeros,
    read_each_segment,
    read_up_to_blocks,
)


class Reversed(Entropy):
    """Writes the second half of each GOB backwards, to be read from the next start code.

    Li and Bie, II and III. Not standard. A break then costs the rest of a half, not of the GOB.
    The second half's first vector is predicted from zero; here its quantiser, too, starts afresh
    from the GOB header's. The bits that fill the last byte lie between the halves.
    """

    kind: Literal["reversed"] = "reversed"

    @property
    def layout(self) -> Layout:
        return Layout.REVERSED

    def chains(self, firsts: Integers) -> Integers:
        middles = firsts + (np.bincount(firsts)[firsts] + 1) // 2
        return np.where(np.arange(len(firsts)) < middles, firsts, middles)

    def arrange(self, segment: Written, spare: int) -> Sequence[str]:
        whole, half = segment.whole, (len(segment.macroblocks) + 1) // 2
        return ["".join(whole[:half]) + "0" * spare + "".join(whole[half:])[::-1]]

    def read(
        self, arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read(arrivals, syntaxes, clean_parse)


@step
def _read_half(reading: Reading, data: Bytes, length: int, qp: int, first: int, end: int) -> int:
    """Returns how many bits the half took, or INVALID if it breaks."""
    position = 0
    for index in range(first, end):
        macroblock = reading.macroblocks[index]
        macroblock.chain = first
        position = read_up_to_blocks(reading, data, position, qp, index)
        position = read_blocks(data, position, reading.syntax, macroblock, reading.levels[index])
        if position == INVALID or position > length:
            lose(reading.macroblocks, index, end)
            doubt(reading, first, index)
            return INVALID
        qp = wide(macroblock.qp)
    return position


@step
def _read_segment(reading: Reading, segment: Record) -> None:
    first = segment.first
    end = min(first + reading.syntax.grid.per_gob, reading.macroblocks.size)
    if not claim(reading, segment, end):
        return
    middle, length = (first + end + 1) >> 1, unstuff(reading, segment)
    forwards, mirror = first_bits(reading.room, length), reading.room[reading.room.size >> 1 :]
    for position in range(length):
        put(mirror, position, peek(forwards, length - 1 - position, 1), 1)
    ahead = _read_half(reading, forwards, length, segment.qp, first, middle)
    behind = _read_half(reading, first_bits(mirror, length), length, segment.qp, middle, end)
    unbroken = ahead != INVALID and behind != INVALID
    if unbroken and ahead + behind <= length and only_zeros(forwards, ahead, length - behind):
        return
    if ahead != INVALID and not is_taken(reading.macroblocks, end):
        # The next start code may be what was destroyed, and this the end of the next GOB.
        lose(reading.macroblocks, middle, end)
    elif unbroken:
        doubt(reading, first, end)


@kernel
def _read(arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse) -> None:
    read_each_segment(_read_segment, arrivals, syntaxes, clean_parse)
