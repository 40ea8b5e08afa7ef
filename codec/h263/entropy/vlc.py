from collections.abc import Sequence
from typing import Literal

from codec.base.arrays import Record
from codec.base.jit import inline, kernel, step, wide
from codec.h263.entropy.base import Entropy, Written
from codec.h263.syntax.bits import INVALID
from codec.h263.syntax.formats import Format, Layout
from codec.h263.syntax.macroblock_layer import read_blocks, skip_stuffing
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import (
    Arrivals,
    CleanParse,
    Reading,
    is_taken,
    only_zeros,
    read_each_segment,
    read_up_to_blocks,
)
from codec.model.macroblock import mark_lost


class Vlc(Entropy):
    """H.263's variable-length codes, a macroblock after another: the only standard mode.

    A break costs the rest of the segment, and casts doubt on the GOB, or slice row, it shows in.
    """

    kind: Literal["vlc"] = "vlc"

    @property
    def layout(self) -> Layout:
        return Layout.STANDARD

    def arrange(self, segment: Written, spare: int) -> Sequence[str]:
        return ["".join(segment.whole) + "0" * spare]

    def room(self, form: Format, picture_bytes: int) -> int:
        return 0

    def read(
        self, arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read(arrivals, syntaxes, clean_parse)


@inline
def _address(segment: Record, count: int, syntax: Syntax) -> int:
    """The macroblock that comes after `count` others of a segment."""
    if not syntax.width_bits:
        return int(segment.first + count)
    return int(segment.first + count // segment.width * syntax.grid.columns + count % segment.width)


@inline
def _doubt_last_row(reading: Reading, segment: Record, count: int, whole: bool) -> None:
    """Of `count` macroblocks, those since the last row began; or, if none are, a `whole` row."""
    syntax = reading.syntax
    row = segment.width if syntax.address_bits else syntax.grid.per_gob
    begun = (count if syntax.width_bits else segment.first + count) % row
    for earlier in range(max(count - (begun or row * whole), 0), count):
        reading.doubtful[_address(segment, earlier, syntax)] = True


@step
def _read_segment(reading: Reading, segment: Record) -> None:
    data, syntax, macroblocks = reading.data, reading.syntax, reading.macroblocks
    number, qp, count = macroblocks[segment.first].segment, segment.qp, 0
    position = skip_stuffing(data, segment.body, syntax)
    while True:
        index = _address(segment, count, syntax)
        # A damaged segment may run on into macroblocks that are not its own: it must not harm them.
        if count and is_taken(macroblocks, index):
            # Other encoders leave bytes after a picture's last macroblock.
            if index < macroblocks.size or reading.settled:
                _doubt_last_row(reading, segment, count, reading.settled)
            return
        macroblock = macroblocks[index]
        macroblock.segment, macroblock.chain = number, segment.first
        position = read_up_to_blocks(reading, data, position, qp, index)
        position = read_blocks(data, position, syntax, macroblock, reading.levels[index])
        if position == INVALID or position > segment.end:
            mark_lost(macroblock)
            break
        qp, count, position = wide(macroblock.qp), count + 1, skip_stuffing(data, position, syntax)
        if only_zeros(data, position, segment.end):
            if syntax.address_bits or index + 1 == macroblocks.size:
                return
            break
    _doubt_last_row(reading, segment, count, False)


@kernel
def _read(arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse) -> None:
    read_each_segment(_read_segment, arrivals, syntaxes, clean_parse)
