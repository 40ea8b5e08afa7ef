"""What a concealment method is given, and what it must do."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from codec.arrays import Bytes, Records
from codec.h263.formats import Grid, place_of
from codec.h263.macroblock import MODES
from codec.jit import inline
from codec.options import Options
from codec.pixels.blocks import Place

# The mode of a macroblock that did not arrive.
LOST = MODES

# What a receiver knows of a macroblock. The vector is zero unless the mode is INTER.
MOTION = np.dtype([("mode", np.int8), ("vx", np.int16), ("vy", np.int16)], align=True)


class Damage(NamedTuple):
    """All that the receivers have, one to a row. Nothing in it comes from a lost segment."""

    current: Bytes
    previous: Bytes
    motion: Records
    columns: int


class Concealment(Options):
    kind: str

    @abstractmethod
    def conceal(self, damage: Damage) -> None:
        """Fills every LOST macroblock of `damage.current`, and touches no other pixel."""


@inline
def place_in(motion: Records, columns: int, index: int) -> Place:
    """Where macroblock `index` of one receiver's motion field lies."""
    return place_of(Grid(columns, motion.size // columns, 0), index)
