import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from codec.base.arrays import Bytes, Integers, Record
from codec.base.jit import kernel, step, template
from codec.h263.entropy.base import Entropy, Written
from codec.h263.entropy.body import claim_extent, extent, first_bits, unstuff
from codec.h263.syntax.bits import INVALID, peek, put
from codec.h263.syntax.formats import Format, Layout
from codec.h263.syntax.macroblock_layer import MOST_BYTES_PER_MACROBLOCK, read_blocks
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
from codec.model.macroblock import INTRA, mark_lost

# Each macroblock's working memory: four counters, and the bits gathered for it.
_FREE, _END, _GATHERED, _DONE = range(4)
_COUNTER_BYTES = 4 * 8
_ROOM = _COUNTER_BYTES + (MOST_BYTES_PER_MACROBLOCK + 15) // 8 * 8


class Erec(Entropy):
    """Packs a segment's macroblocks into slots of equal length, so each starts at a known place.

    Redmill and Kingsbury's error-resilient entropy code: Côté 1999, 3.3.2; Al-Mualla, Canagarajah
    and Bull 2002, 9.6.3. Not standard. What overflows a slot goes to the free ends of the others.
    The slots' length follows from the segment's. No macroblock predicts from another, and one that
    is broken keeps its vector if that lay in its own slot.
    """

    kind: Literal["erec"] = "erec"

    @property
    def layout(self) -> Layout:
        return Layout.EREC

    def chains(self, firsts: Integers) -> Integers:
        return np.arange(len(firsts))

    def arrange(self, segment: Written, spare: int) -> Sequence[str]:
        whole = segment.whole
        slots = fill_slots(whole, sum(map(len, whole)) + spare, _stride(len(whole)))
        return [extent(segment) + "".join(slots)]

    def room(self, form: Format, picture_bytes: int) -> int:
        return super().room(form, picture_bytes) + _ROOM * form.grid.macroblocks

    def read(
        self, arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read(arrivals, syntaxes, clean_parse)


def fill_slots(blocks: Sequence[str], total: int, stride: int) -> list[str]:
    """At stage n, block i puts what it has left into slot i + n × stride.

    The example of Al-Mualla et al., Figure 9.5:

    >>> fill_slots([c * n for c, n in zip("abcdef", (11, 9, 4, 3, 9, 6))], 42, 1)
    ['aaaaaaa', 'bbbbbbb', 'ccccbba', 'dddaaae', 'eeeeeee', 'ffffffe']
    """
    count = len(blocks)
    sizes = [(slot + 1) * total // count - slot * total // count for slot in range(count)]
    slots, left = [""] * count, dict(enumerate(blocks))
    for stage in range(count):
        for block, bits in list(left.items()):
            slot = (block + stage * stride) % count
            fits = sizes[slot] - len(slots[slot])
            slots[slot], left[block] = slots[slot] + bits[:fits], bits[fits:]
            if not left[block]:
                del left[block]
    return [bits.ljust(size, "0") for bits, size in zip(slots, sizes, strict=True)]


@kernel
def _stride(count: int) -> int:
    """Reaches every slot, and soon leaves a busy neighbourhood."""
    stride = count * 3 // 8 + 1
    while math.gcd(stride, count) != 1:
        stride += 1
    return stride


@template
def _counters(room: Bytes, block: int) -> Integers:
    return room[block * _ROOM : block * _ROOM + _COUNTER_BYTES].view(np.int64)


@template
def _gathered(room: Bytes, block: int) -> Bytes:
    return room[block * _ROOM + _COUNTER_BYTES : (block + 1) * _ROOM]


@step
def _take(
    reading: Reading, segment: Record, body: Bytes, room: Bytes, block: int, slot: int
) -> bool:
    """Adds the slot's free bits to the block's. If that completes it, gives the rest back."""
    own, other, bits = _counters(room, block), _counters(room, slot), _gathered(room, block)
    end = min(other[_END], other[_FREE] + 8 * MOST_BYTES_PER_MACROBLOCK - own[_GATHERED])
    while other[_FREE] < end:
        count = min(end - other[_FREE], 24)
        own[_GATHERED] = put(bits, own[_GATHERED], peek(body, other[_FREE], count), count)
        other[_FREE] += count
    index, data = segment.first + block, first_bits(bits, own[_GATHERED])
    position = read_up_to_blocks(reading, data, 0, segment.qp, index)
    position = read_blocks(
        data, position, reading.syntax, reading.macroblocks[index], reading.levels[index]
    )
    if position == INVALID or position > own[_GATHERED]:
        return False
    other[_FREE] -= own[_GATHERED] - position
    own[_DONE] = 1
    return True


@step
def _empty_slots(reading: Reading, segment: Record, body: Bytes, room: Bytes, count: int) -> bool:
    """Returns whether every block is complete, with nothing but zeros left over."""
    left, stride = count, _stride(count)
    for stage in range(count):
        for block in range(count if left else 0):
            slot = (block + stage * stride) % count
            other = _counters(room, slot)
            if other[_FREE] < other[_END] and not _counters(room, block)[_DONE]:
                left -= _take(reading, segment, body, room, block, slot)
    for slot in range(count):
        left += not only_zeros(body, _counters(room, slot)[_FREE], _counters(room, slot)[_END])
    return left == 0


@step
def _read_segment(reading: Reading, segment: Record) -> None:
    length = unstuff(reading, segment)
    body, macroblocks, first = first_bits(reading.room, length), reading.macroblocks, segment.first
    end, start = claim_extent(reading, segment, body)
    if start == INVALID:
        return
    count, total = end - first, max(length - start, 0)
    room = reading.room[(body.size + 15) // 8 * 8 :]
    for block in range(count):
        counters, macroblocks[first + block].chain = _counters(room, block), first + block
        counters[_FREE] = start + block * total // count
        counters[_END] = start + (block + 1) * total // count
        counters[_GATHERED] = counters[_DONE] = 0
    if _empty_slots(reading, segment, body, room, count):
        return
    if not is_taken(macroblocks, end):
        # The next start code may be what was destroyed, and with it the slots' length.
        lose(macroblocks, first, end)
        return
    doubt(reading, first, end)
    for block in range(count):
        counters, index = _counters(room, block), first + block
        if not counters[_DONE]:
            position = start + block * total // count
            position = read_up_to_blocks(reading, body, position, segment.qp, index)
            macroblocks[index].pattern = 0
            if position == INVALID or position > counters[_END] or macroblocks[index].mode == INTRA:
                mark_lost(macroblocks[index])


@kernel
def _read(arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse) -> None:
    read_each_segment(_read_segment, arrivals, syntaxes, clean_parse)
