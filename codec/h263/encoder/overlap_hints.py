"""Writes vectors under Annex F so that FFmpeg's decoder, too, overlaps them as it should.

A macroblock's overlap needs the vector to its right, which comes later in the stream. FFmpeg
reads ahead for it only from a coded inter macroblock, and then takes that macroblock's own single
vector from its reading ahead before. Where it did not read ahead, it finds zero, or what an
earlier picture left. So where that would matter, a skipped macroblock is sent as a zero vector,
and one vector as four equal ones. The stream means the same, in a few more bits.
"""

import numpy as np

from codec.base.arrays import Integers, Records
from codec.base.jit import inline, kernel
from codec.model.macroblock import INTER, INTER4V, INTRA, SKIPPED

# For how many pictures a vector may linger in FFmpeg's buffers.
_LINGERS = 3


class OverlapHints:
    def __init__(self, macroblocks: int) -> None:
        # For each macroblock, a bit for each recent picture in which it moved; the newest lowest.
        self._moved = np.zeros(macroblocks, np.int64)

    def add_to(self, macroblocks: Records, columns: int) -> None:
        """Once for each P picture, when its vectors are settled."""
        _spell_out(macroblocks, columns, self._moved)


@inline
def _moves(macroblocks: Records, index: int) -> int:
    components = 0
    for block in range(4):
        components |= macroblocks[index].vx[block] | macroblocks[index].vy[block]
    return int(components != 0)


@kernel
def _spell_out(macroblocks: Records, columns: int, moved: Integers) -> None:
    for index in range(macroblocks.size):
        moved[index] = (moved[index] << 1 | _moves(macroblocks, index)) & (2 << _LINGERS) - 1
    for index in range(macroblocks.size):
        own, column = macroblocks[index], index % columns
        if column == columns - 1 or own.mode == INTRA:
            continue
        if own.mode == SKIPPED and moved[index + 1]:
            own.mode = INTER
        read_ahead = column > 0 and macroblocks[index - 1].mode in (INTER, INTER4V)
        right_is_read = macroblocks[index + 1].mode in (INTER, INTER4V) or (
            macroblocks[index + 1].mode == SKIPPED
            and column < columns - 2
            and moved[index + 2] != 0
        )
        if own.mode == INTER and moved[index] and right_is_read and not read_ahead:
            own.mode = INTER4V
