"""Frames the body of a segment, the bits after its header, for the non-standard entropy modes.

Rearranged bits could emulate a start code, so a one is stuffed in after every fifteen zeros. The
reader removes the stuffing, and claims the segment's macroblocks before it parses them.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from codec.base.arrays import Bytes, Record
from codec.base.jit import subroutine, template
from codec.h263.entropy.base import WrittenSegment
from codec.h263.syntax.bits import INVALID, peek, put, read_interleaved
from codec.h263.syntax.reading import ReadContext, is_taken
from codec.model.macroblock import mark_lost

_MAX_ZEROS = 15
_START_CODE = "0" * 16 + "1"


def _stuffed(bits: str) -> str:
    """Returns a segment's bits with a one after every fifteen zeros, except in its start code."""
    return _START_CODE + bits[len(_START_CODE) :].replace("0" * _MAX_ZEROS, "0" * _MAX_ZEROS + "1")


def framed(header: str, arrange: Callable[[int], Sequence[str]]) -> tuple[bytes, tuple[int, ...]]:
    """Returns a whole segment as bytes, and the size in bits of each of its parts.

    `arrange` returns the parts, given a number of padding bits. That number is raised until the
    stuffed segment ends on a byte boundary. The header counts as part of the first part.
    """
    padding_bits = 0
    while True:
        parts = arrange(padding_bits)
        bits = _stuffed(header + "".join(parts))
        if len(bits) % 8 == 0:
            break
        padding_bits += -len(bits) % 8
    ends = [len(_stuffed(header + prefix)) for prefix in accumulate(parts)]
    sizes = tuple(end - start for start, end in pairwise([0, *ends]))
    return int(bits, 2).to_bytes(len(bits) // 8), sizes


@subroutine
def unstuff(context: ReadContext, segment: Record) -> int:
    """Copies the segment's body, without its stuffing, to the start of `context.room`.

    Returns the length of the copy in bits.
    """
    data = context.data
    room = context.room
    zeros = 0
    length = 0
    # Zeros at the end of the header count towards the first run of fifteen.
    while zeros < _MAX_ZEROS and not peek(data, segment.body - zeros - 1, 1):
        zeros += 1
    for position in range(segment.body, segment.end):
        bit = data[position >> 3] >> (7 - (position & 7)) & 1
        if zeros < _MAX_ZEROS:
            length = put(room, length, int(bit == 1), 1)
        zeros = 0 if bit or zeros == _MAX_ZEROS else zeros + 1
    return length


@template
def first_bits(room: Bytes, length: int) -> Bytes:
    """Returns a view of the bytes that hold the first `length` bits; `peek` reads 0 beyond."""
    return room[: (length + 7) >> 3]


def interleaved_word(number: int) -> str:
    """Returns the code word that `read_interleaved` reads as `number`.

    >>> [interleaved_word(number) for number in (0, 1, 2, 4)]
    ['1', '000', '010', '00110']
    """
    return "0" + "1".join(f"{number + 1:b}"[1:]) + "0" if number else "1"


def extent_word(segment: WrittenSegment) -> str:
    """Returns the word for a segment's size less one: in macroblocks for a slice, else in GOBs."""
    unit = 1 if segment.syntax.address_bits else segment.syntax.grid.per_gob
    return interleaved_word((len(segment.macroblocks) - 1) // unit)


@subroutine
def claim_range(context: ReadContext, segment: Record, end: int) -> bool:
    """Assigns the macroblocks from the segment's first up to `end` to the segment, in place.

    Returns False if any of them is outside the picture or belongs to another segment. In that case
    none is assigned, and the segment's first macroblock is marked as lost.
    """
    macroblocks = context.macroblocks
    for index in range(segment.first + 1, end):
        if is_taken(macroblocks, index):
            mark_lost(macroblocks[segment.first])
            return False
    for index in range(segment.first, end):
        macroblocks[index].segment = macroblocks[segment.first].segment
        macroblocks[index].chain = segment.first
    return True


@subroutine
def read_extent(context: ReadContext, segment: Record, body: Bytes) -> tuple[int, int]:
    """Reads what `extent_word` wrote at the start of `body`, and claims those macroblocks.

    Returns the index after the segment's last macroblock, and the next bit position or INVALID.
    """
    further, position = read_interleaved(body, 0)
    end = segment.first + further + 1
    if not context.syntax.address_bits:
        per_gob = context.syntax.grid.per_gob
        # The last GOB may be short.
        end = max(segment.first + further * per_gob + 1, context.macroblocks.size)
        end = min(segment.first + (further + 1) * per_gob, end)
    if position == INVALID:
        mark_lost(context.macroblocks[segment.first])
        return end, INVALID
    return end, position if claim_range(context, segment, end) else INVALID
