"""The error-resilient entropy code (EREC), which starts every macroblock at a known position.

As in the literature, a block here is one variable-length unit to be packed: a whole macroblock's
bits, not an 8×8 block.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from codec.base.arrays import Bytes, Integers, Record
from codec.base.jit import kernel, subroutine, template
from codec.h263.entropy.base import Entropy, WrittenSegment
from codec.h263.entropy.body import extent_word, first_bits, read_extent, unstuff
from codec.h263.syntax.bits import INVALID, peek, put
from codec.h263.syntax.formats import BitOrder, Format
from codec.h263.syntax.macroblock_layer import MAX_BYTES_PER_MACROBLOCK, read_blocks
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
from codec.model.macroblock import INTRA, mark_lost

# Each block's scratch memory is four counters, followed by the bits gathered for it. The counters
# are the position of its slot's first free bit, the end of that slot, the number of bits gathered,
# and whether the block is complete.
_FREE, _END, _GATHERED, _DONE = range(4)
_COUNTER_BYTES = 4 * 8
_BYTES_PER_BLOCK = _COUNTER_BYTES + (MAX_BYTES_PER_MACROBLOCK + 15) // 8 * 8


class Erec(Entropy):
    """Packs a segment's macroblocks into slots of equal length, so each starts at a known place.

    This is Redmill and Kingsbury's error-resilient entropy code (EREC): Côté 1999, 3.3.2;
    Al-Mualla, Canagarajah and Bull 2002, 9.6.3. It is not standard. Bits that overflow a slot go
    into the free ends of other slots. The slot length follows from the length of the segment. No
    macroblock predicts from another, and a damaged one keeps its motion vector if that lay within
    its own slot.
    """

    kind: Literal["erec"] = "erec"

    @property
    def layout(self) -> BitOrder:
        return BitOrder.EREC

    def chains(self, firsts: Integers) -> Integers:
        """Returns a chain of its own for each macroblock, so that none predicts from another."""
        return np.arange(len(firsts))

    def arrange(self, segment: WrittenSegment, padding_bits: int) -> Sequence[str]:
        blocks = segment.macroblock_bits
        slots = fill_slots(blocks, sum(map(len, blocks)) + padding_bits, _stride(len(blocks)))
        return [extent_word(segment) + "".join(slots)]

    def scratch_bytes(self, stream_format: Format, picture_bytes: int) -> int:
        return (
            super().scratch_bytes(stream_format, picture_bytes)
            + _BYTES_PER_BLOCK * stream_format.grid.macroblocks
        )

    def read(
        self, arrivals: ReceivedBytes, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read_all_segments(arrivals, syntaxes, clean_parse)


def fill_slots(blocks: Sequence[str], total_bits: int, stride: int) -> list[str]:
    """Packs the blocks into as many slots, which share `total_bits` evenly, and returns the slots.

    At stage n, block i puts as many of its remaining bits as fit into slot i + n × stride, modulo
    the number of slots. This is the example of Al-Mualla et al., Figure 9.5:

    >>> fill_slots([c * n for c, n in zip("abcdef", (11, 9, 4, 3, 9, 6))], 42, 1)
    ['aaaaaaa', 'bbbbbbb', 'ccccbba', 'dddaaae', 'eeeeeee', 'ffffffe']
    """
    count = len(blocks)
    sizes = [(slot + 1) * total_bits // count - slot * total_bits // count for slot in range(count)]
    slots = [""] * count
    unplaced = dict(enumerate(blocks))
    for stage in range(count):
        for block, bits in list(unplaced.items()):
            slot = (block + stage * stride) % count
            free_bits = sizes[slot] - len(slots[slot])
            slots[slot] = slots[slot] + bits[:free_bits]
            unplaced[block] = bits[free_bits:]
            if not unplaced[block]:
                del unplaced[block]
    return [bits.ljust(size, "0") for bits, size in zip(slots, sizes, strict=True)]


@kernel
def _stride(count: int) -> int:
    """Returns the step between the slots that a block tries, for `count` slots.

    It is coprime with `count`, so that every slot is reached, and large, so that a block soon
    leaves a neighbourhood whose slots are full.
    """
    stride = count * 3 // 8 + 1
    while math.gcd(stride, count) != 1:
        stride += 1
    return stride


@template
def _counters(room: Bytes, block: int) -> Integers:
    """Returns a view of the four int64 counters of a block and its slot."""
    return room[block * _BYTES_PER_BLOCK : block * _BYTES_PER_BLOCK + _COUNTER_BYTES].view(np.int64)


@template
def _gathered(room: Bytes, block: int) -> Bytes:
    """Returns a view of the buffer in which a block's bits are gathered."""
    return room[block * _BYTES_PER_BLOCK + _COUNTER_BYTES : (block + 1) * _BYTES_PER_BLOCK]


@subroutine
def _extend_block(
    context: ReadContext, segment: Record, body: Bytes, room: Bytes, block: int, slot: int
) -> bool:
    """Appends the slot's free bits to those gathered for the block, and tries to parse the block.

    Returns whether the block is now complete. If so, the bits that it did not need go back to the
    slot.
    """
    block_state = _counters(room, block)
    slot_state = _counters(room, slot)
    bits = _gathered(room, block)
    end = min(
        slot_state[_END], slot_state[_FREE] + 8 * MAX_BYTES_PER_MACROBLOCK - block_state[_GATHERED]
    )
    while slot_state[_FREE] < end:
        count = min(end - slot_state[_FREE], 24)
        block_state[_GATHERED] = put(
            bits, block_state[_GATHERED], peek(body, slot_state[_FREE], count), count
        )
        slot_state[_FREE] += count
    index = segment.first + block
    data = first_bits(bits, block_state[_GATHERED])
    position = read_up_to_blocks(context, data, 0, segment.qp, index)
    position = read_blocks(
        data, position, context.syntax, context.macroblocks[index], context.levels[index]
    )
    if position == INVALID or position > block_state[_GATHERED]:
        return False
    slot_state[_FREE] -= block_state[_GATHERED] - position
    block_state[_DONE] = 1
    return True


@subroutine
def _unpack_slots(
    context: ReadContext, segment: Record, body: Bytes, room: Bytes, count: int
) -> bool:
    """Reverses `fill_slots`, and parses the segment's `count` macroblocks into `context`.

    Returns whether every block is complete, with nothing but zeros left over.
    """
    unfinished = count
    stride = _stride(count)
    for stage in range(count):
        for block in range(count if unfinished else 0):
            slot = (block + stage * stride) % count
            slot_state = _counters(room, slot)
            if slot_state[_FREE] < slot_state[_END] and not _counters(room, block)[_DONE]:
                unfinished -= _extend_block(context, segment, body, room, block, slot)
    for slot in range(count):
        unfinished += not only_zeros(
            body, _counters(room, slot)[_FREE], _counters(room, slot)[_END]
        )
    return unfinished == 0


@subroutine
def _read_segment(context: ReadContext, segment: Record) -> None:
    """Reads a segment's macroblocks into `context`.

    If the slots do not unpack cleanly, the macroblocks are flagged as possibly damaged, or are lost
    if the next segment is missing too. An incomplete inter macroblock keeps its motion vectors if
    they can be read from its own slot.
    """
    length = unstuff(context, segment)
    body = first_bits(context.room, length)
    macroblocks = context.macroblocks
    first = segment.first
    end, start = read_extent(context, segment, body)
    if start == INVALID:
        return
    count = end - first
    total_bits = max(length - start, 0)
    room = context.room[(body.size + 15) // 8 * 8 :]
    for block in range(count):
        counters = _counters(room, block)
        macroblocks[first + block].chain = first + block
        counters[_FREE] = start + block * total_bits // count
        counters[_END] = start + (block + 1) * total_bits // count
        counters[_GATHERED] = counters[_DONE] = 0
    if _unpack_slots(context, segment, body, room, count):
        return
    if not is_taken(macroblocks, end):
        # The next start code may have been destroyed, in which case the slot length is wrong.
        lose(macroblocks, first, end)
        return
    mark_doubtful(context, first, end)
    for block in range(count):
        counters = _counters(room, block)
        index = first + block
        if not counters[_DONE]:
            position = start + block * total_bits // count
            position = read_up_to_blocks(context, body, position, segment.qp, index)
            macroblocks[index].pattern = 0
            if position == INVALID or position > counters[_END] or macroblocks[index].mode == INTRA:
                mark_lost(macroblocks[index])


_read_all_segments = reading_kernel(_read_segment)
