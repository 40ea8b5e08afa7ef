"""What a motion search is given, and what it must do."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from pydantic import Field

from codec.arrays import Bytes, Integers, Records
from codec.h263.formats import Grid
from codec.options import Options

# A vector in half pixels, and the SAD of its prediction less any bonus for being zero.
MATCH = np.dtype([("vx", np.int16), ("vy", np.int16), ("error", np.int32)], align=True)


class Scene(NamedTuple):
    """One picture's search. A vector costs SAD + `bit_cost` × its bits − `zero_bonus` if zero."""

    source: Bytes
    reference: Bytes
    # A picture to draw half-pel predictions in.
    canvas: Bytes
    grid: Grid
    # For each macroblock, the first macroblock of its segment.
    segment_start: Integers
    bit_cost: int
    zero_bonus: int


class Search(Options):
    kind: str
    range: int = Field(15, ge=0, le=15, description="the farthest whole-pel displacement")
    half_pel: bool = Field(True, description="refine the best vector to half a pixel")

    @abstractmethod
    def find(self, scene: Scene, matches: Records) -> None:
        """Replaces the previous picture's `matches` with this picture's."""
