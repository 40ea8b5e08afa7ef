"""What the syntax says of a macroblock, apart from its levels."""

import numpy as np

from codec.arrays import Record
from codec.jit import inline

# Modes. A skipped macroblock is an inter one with no vector and no residual.
SKIPPED = 0
INTER = 1
INTRA = 2
MODES = 3

MACROBLOCK = np.dtype(
    [
        ("mode", np.int8),
        ("qp", np.int8),
        # Bit 5 − b is set if block b has levels, an intra block's DC aside.
        ("pattern", np.int8),
        # In half pixels; zero unless the mode is INTER.
        ("vx", np.int16),
        ("vy", np.int16),
        # Which of the picture's residual blocks is this macroblock's first.
        ("first_block", np.int32),
    ],
    align=True,
)

# Levels are int16, 64 to a block in zigzag order, six blocks to a macroblock.
LEVELS_PER_MACROBLOCK = 6 * 64


@inline
def describe(macroblock: Record, mode: int, qp: int, pattern: int, vx: int, vy: int) -> None:
    macroblock.mode = mode
    macroblock.qp = qp
    macroblock.pattern = pattern
    macroblock.vx = vx
    macroblock.vy = vy


@inline
def has_block(pattern: int, block: int) -> bool:
    return pattern & (32 >> block) != 0


@inline
def residual_pattern(macroblock: Record) -> int:
    """The blocks that have a residual: in an intra macroblock, all."""
    return 63 if macroblock.mode == INTRA else int(macroblock.pattern)
