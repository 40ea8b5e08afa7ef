"""Chooses modes under Annex F so that FFmpeg's decoder also overlaps blocks correctly.

Overlapped motion compensation needs the vector of the macroblock to the right, which comes later in
the stream. FFmpeg reads ahead for it only from a coded inter macroblock. It then takes that
macroblock's own single vector from the previous read-ahead. Where it did not read ahead, it finds
zero, or a stale vector from an earlier picture.

Where that would matter, a skipped macroblock is sent as inter with a zero vector, and one vector is
sent as four equal ones. The stream means the same, and takes a few more bits.
"""

import numpy as np

from codec.base.arrays import Integers, Records
from codec.base.jit import inline, kernel
from codec.model.macroblock import INTER, INTER4V, INTRA, SKIPPED

# A stale vector may stay in FFmpeg's buffers for this many pictures.
_STALE_PICTURES = 3


class OverlapHints:
    """Remembers where recent pictures had motion, and changes modes that FFmpeg would misread."""

    def __init__(self, macroblock_count: int) -> None:
        # Each macroblock has one bit for each recent picture, set if it had a nonzero vector there.
        # The lowest bit is for the newest picture.
        self._motion_history = np.zeros(macroblock_count, np.int64)

    def add_to(self, macroblocks: Records, columns: int) -> None:
        """Changes modes in place. Call it once for each P picture, when its vectors are final."""
        _add_hints(macroblocks, columns, self._motion_history)


@inline
def _has_motion(macroblocks: Records, index: int) -> int:
    """Returns 1 if any of the macroblock's vectors is nonzero, and otherwise 0."""
    components = 0
    for block in range(4):
        components |= macroblocks[index].vx[block] | macroblocks[index].vy[block]
    return int(components != 0)


@kernel
def _add_hints(macroblocks: Records, columns: int, motion_history: Integers) -> None:
    """Updates `motion_history` and the modes of `macroblocks` in place. Both are (macroblocks,)."""
    for index in range(macroblocks.size):
        motion_history[index] = (motion_history[index] << 1 | _has_motion(macroblocks, index)) & (
            2 << _STALE_PICTURES
        ) - 1
    for index in range(macroblocks.size):
        macroblock = macroblocks[index]
        column = index % columns
        if column == columns - 1 or macroblock.mode == INTRA:
            continue
        if macroblock.mode == SKIPPED and motion_history[index + 1]:
            macroblock.mode = INTER
        read_ahead = column > 0 and macroblocks[index - 1].mode in (INTER, INTER4V)
        right_is_read = macroblocks[index + 1].mode in (INTER, INTER4V) or (
            macroblocks[index + 1].mode == SKIPPED
            and column < columns - 2
            and motion_history[index + 2] != 0
        )
        if macroblock.mode == INTER and motion_history[index] and right_is_read and not read_ahead:
            macroblock.mode = INTER4V
