"""What the modes outside the standard share: the frame around a segment's rearranged bits.

Rearranged bits could imitate a start code. So a one is put in after every fifteen zeros.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from codec.base.arrays import Bytes, Record
from codec.base.jit import step, template
from codec.h263.entropy.base import Written
from codec.h263.syntax.bits import INVALID, peek, put, read_interleaved
from codec.h263.syntax.reading import Reading, is_taken
from codec.model.macroblock import mark_lost

_MOST_ZEROS = 15
_START_CODE = "0" * 16 + "1"


def _stuffed(bits: str) -> str:
    return _START_CODE + bits[len(_START_CODE) :].replace(
        "0" * _MOST_ZEROS, "0" * _MOST_ZEROS + "1"
    )


def framed(header: str, arrange: Callable[[int], Sequence[str]]) -> tuple[bytes, tuple[int, ...]]:
    """A whole segment, and the bits of each of its parts. The header counts with the first."""
    spare = 0
    while True:
        parts = arrange(spare)
        bits = _stuffed(header + "".join(parts))
        if len(bits) % 8 == 0:
            break
        spare += -len(bits) % 8
    ends = [len(_stuffed(header + opening)) for opening in accumulate(parts)]
    sizes = tuple(end - start for start, end in pairwise([0, *ends]))
    return int(bits, 2).to_bytes(len(bits) // 8), sizes


@step
def unstuff(reading: Reading, segment: Record) -> int:
    """Copies what follows the segment's header to the start of `reading.room`. Returns its bits."""
    data, room, zeros, length = reading.data, reading.room, 0, 0
    while zeros < _MOST_ZEROS and not peek(data, segment.body - zeros - 1, 1):
        zeros += 1
    for position in range(segment.body, segment.end):
        bit = data[position >> 3] >> (7 - (position & 7)) & 1
        if zeros < _MOST_ZEROS:
            length = put(room, length, int(bit == 1), 1)
        zeros = 0 if bit or zeros == _MOST_ZEROS else zeros + 1
    return length


@template
def first_bits(room: Bytes, length: int) -> Bytes:
    """Past these, a reader finds zeros."""
    return room[: (length + 7) >> 3]


def interleaved(number: int) -> str:
    """The word that `read_interleaved` reads.

    >>> [interleaved(number) for number in (0, 1, 2, 4)]
    ['1', '000', '010', '00110']
    """
    return "0" + "1".join(f"{number + 1:b}"[1:]) + "0" if number else "1"


def extent(segment: Written) -> str:
    """How many macroblocks a slice has, or else how many GOBs follow the header."""
    unit = 1 if segment.syntax.address_bits else segment.syntax.grid.per_gob
    return interleaved((len(segment.macroblocks) - 1) // unit)


@step
def claim(reading: Reading, segment: Record, end: int) -> bool:
    """Takes the macroblocks before `end` for the segment; or none, if any is another's."""
    macroblocks = reading.macroblocks
    for index in range(segment.first + 1, end):
        if is_taken(macroblocks, index):
            mark_lost(macroblocks[segment.first])
            return False
    for index in range(segment.first, end):
        macroblocks[index].segment, macroblocks[index].chain = (
            macroblocks[segment.first].segment,
            segment.first,
        )
    return True


@step
def claim_extent(reading: Reading, segment: Record, body: Bytes) -> tuple[int, int]:
    """Reads what `extent` wrote. Returns the end of the macroblocks, and a position or INVALID."""
    more, position = read_interleaved(body, 0)
    end = segment.first + more + 1
    if not reading.syntax.address_bits:
        per_gob = reading.syntax.grid.per_gob
        # The last GOB may be short.
        end = max(segment.first + more * per_gob + 1, reading.macroblocks.size)
        end = min(segment.first + (more + 1) * per_gob, end)
    if position == INVALID:
        mark_lost(reading.macroblocks[segment.first])
        return end, INVALID
    return end, position if claim(reading, segment, end) else INVALID
