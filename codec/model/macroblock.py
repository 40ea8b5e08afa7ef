"""What the syntax says of a macroblock, apart from its levels."""

import numpy as np

from codec.base.arrays import Record, Records
from codec.base.jit import inline, wide
from codec.dsp.prediction import FourMotions, Motion

# Modes. A skipped macroblock is an inter one with no vector and no residual.
SKIPPED = 0
INTER = 1
INTRA = 2
INTER4V = 3
MODES = 4
# In place of a mode, for a macroblock that did not arrive.
LOST = MODES

# In place of a segment or a chain, for the same.
MISSING = -1

MACROBLOCK = np.dtype(
    [
        ("mode", np.int8),
        ("qp", np.int8),
        # Bit 5 − b is set if block b has events.
        ("pattern", np.int8),
        # INTRA_MODE, under Annex I.
        ("direction", np.int8),
        # Which of the picture's segments holds it.
        ("segment", np.int16),
        # The first of the run of macroblocks that may predict from one another, or take over one
        # another's quantiser. In a standard stream, that run is the segment.
        ("chain", np.int16),
        # Which of the picture's residual blocks is its first.
        ("first_block", np.int32),
        # For each luma block, whatever the mode. All are zero in an intra macroblock.
        ("reference", np.int8, (4,)),
        ("vx", np.int16, (4,)),
        ("vy", np.int16, (4,)),
    ],
    align=True,
)

# Levels are int16, 64 to a block in the order sent, six blocks to a macroblock.
LEVELS_PER_MACROBLOCK = 6 * 64

STILL = Motion(0, 0, 0)


def lost_macroblocks(*shape: int) -> Records:
    macroblocks = np.zeros(shape, MACROBLOCK)
    macroblocks["mode"], macroblocks["segment"], macroblocks["chain"] = LOST, MISSING, MISSING
    return macroblocks


def copy_of(macroblocks: Records) -> Records:
    """NumPy would copy field by field, many times slower."""
    return np.ndarray(macroblocks.shape, MACROBLOCK, bytearray(macroblocks.tobytes()))


@inline
def motion_of(macroblock: Record, block: int) -> Motion:
    return Motion(
        wide(macroblock.vx[block]), wide(macroblock.vy[block]), wide(macroblock.reference[block])
    )


@inline
def motions_of(macroblock: Record) -> FourMotions:
    upper = motion_of(macroblock, 0), motion_of(macroblock, 1)
    return (*upper, motion_of(macroblock, 2), motion_of(macroblock, 3))


@inline
def set_block_motion(macroblock: Record, block: int, motion: Motion) -> None:
    macroblock.vx[block], macroblock.vy[block], macroblock.reference[block] = motion


@inline
def set_motion(macroblock: Record, motion: Motion) -> None:
    for block in range(4):
        set_block_motion(macroblock, block, motion)


@inline
def mark_lost(macroblock: Record) -> None:
    macroblock.mode, macroblock.segment, macroblock.chain = LOST, MISSING, MISSING
    macroblock.qp = macroblock.pattern = macroblock.direction = macroblock.first_block = 0
    set_motion(macroblock, STILL)


@inline
def has_block(pattern: int, block: int) -> bool:
    return pattern & (32 >> block) != 0


@inline
def residual_pattern(macroblock: Record) -> int:
    """The blocks that have a residual: in an intra macroblock, all."""
    return 63 if macroblock.mode == INTRA else wide(macroblock.pattern)


MOST_REFERENCES = 50
