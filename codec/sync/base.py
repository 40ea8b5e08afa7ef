"""What a placement of synchronisation markers must do."""

from abc import abstractmethod

from codec.arrays import Integers
from codec.h263.formats import Grid
from codec.options import Options


class Sync(Options):
    kind: str

    @abstractmethod
    def segment_starts(self, grid: Grid) -> Integers:
        """For each macroblock, the first macroblock of its segment."""
