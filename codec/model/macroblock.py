"""Defines the record of a macroblock's mode, QP, coded block pattern and motion vectors.

The quantised coefficients (levels) are kept in separate arrays.
"""

import numpy as np

from codec.base.arrays import Flags, Record, Records
from codec.base.jit import inline, kernel, wide
from codec.dsp.prediction import FourMotions, Motion

# These are the modes. A skipped macroblock is an inter one with no vector and no residual.
SKIPPED = 0
INTER = 1
INTRA = 2
INTER4V = 3
MODES = 4
# This is the `mode` of a macroblock that did not arrive.
LOST = MODES

# This is the `segment` and the `chain` of a macroblock that did not arrive.
MISSING = -1

MACROBLOCK = np.dtype(
    [
        ("mode", np.int8),
        ("qp", np.int8),
        # The coded block pattern: bit 5 − b is set if block b has run-level events (TCOEF).
        ("pattern", np.int8),
        # The direction of intra prediction (INTRA_MODE) under H.263's Annex I.
        ("direction", np.int8),
        # Which of the picture's segments holds it.
        ("segment", np.int16),
        # The first of the run of macroblocks that may predict from one another, or take over one
        # another's quantiser. In a standard stream, that run is the segment.
        ("chain", np.int16),
        # The index of its first block in the picture's array of residual blocks.
        ("first_block", np.int32),
        # Each luma block has its own reference index and vector, in half pixels, whatever the mode.
        # All are zero in an intra macroblock.
        ("reference", np.int8, (4,)),
        ("vx", np.int16, (4,)),
        ("vy", np.int16, (4,)),
    ],
    align=True,
)

# Levels are int16, 64 to a block in the order sent, six blocks to a macroblock.
LEVELS_PER_MACROBLOCK = 6 * 64

# This is the zero vector into the newest reference picture.
STILL = Motion(0, 0, 0)


def lost_macroblocks(*shape: int) -> Records:
    """Returns an array of this shape in which every macroblock is marked as lost."""
    macroblocks = np.zeros(shape, MACROBLOCK)
    macroblocks["mode"] = LOST
    macroblocks["segment"] = MISSING
    macroblocks["chain"] = MISSING
    return macroblocks


def copy_of(macroblocks: Records) -> Records:
    """Returns a copy of the records, made bytewise.

    NumPy's own copy goes field by field, which is many times slower.
    """
    return np.ndarray(macroblocks.shape, MACROBLOCK, bytearray(macroblocks.tobytes()))


@inline
def motion_of(macroblock: Record, block: int) -> Motion:
    """Returns the motion vector, in half pixels, and the reference of luma block 0 to 3."""
    return Motion(
        wide(macroblock.vx[block]), wide(macroblock.vy[block]), wide(macroblock.reference[block])
    )


@inline
def motions_of(macroblock: Record) -> FourMotions:
    """Returns the motion vectors and references of all four luma blocks."""
    upper = motion_of(macroblock, 0), motion_of(macroblock, 1)
    return (*upper, motion_of(macroblock, 2), motion_of(macroblock, 3))


@inline
def set_block_motion(macroblock: Record, block: int, motion: Motion) -> None:
    """Sets the motion vector and reference of one luma block, in place."""
    macroblock.vx[block], macroblock.vy[block], macroblock.reference[block] = motion


@inline
def set_motion(macroblock: Record, motion: Motion) -> None:
    """Gives all four luma blocks the same motion vector and reference, in place."""
    for block in range(4):
        set_block_motion(macroblock, block, motion)


@inline
def mark_lost(macroblock: Record) -> None:
    """Marks the macroblock as lost, in place, and clears its QP, pattern and vectors."""
    macroblock.mode = LOST
    macroblock.segment = MISSING
    macroblock.chain = MISSING
    macroblock.qp = macroblock.pattern = macroblock.direction = macroblock.first_block = 0
    set_motion(macroblock, STILL)


@kernel
def lose_macroblocks(macroblocks: Records, is_lost: Flags) -> None:
    """Marks as lost, in place, the `macroblocks` that are flagged. The rest are no longer lost."""
    for number in range(macroblocks.size):
        if is_lost[number]:
            mark_lost(macroblocks[number])
        elif macroblocks[number].mode == LOST:
            macroblocks[number].mode = INTER


@inline
def has_block(pattern: int, block: int) -> bool:
    """Returns whether a coded block pattern includes this block: 0 to 3 luma, 4 Cb, 5 Cr."""
    return pattern & (32 >> block) != 0


@inline
def residual_pattern(macroblock: Record) -> int:
    """Returns the pattern of the blocks that have a residual. In an intra macroblock all do."""
    return 63 if macroblock.mode == INTRA else wide(macroblock.pattern)


# A picture can have at most this many reference pictures.
MAX_REFERENCES = 50
