"""What a placement of synchronisation markers must do."""

from abc import abstractmethod

from codec.arrays import Integers
from codec.h263.formats import Grid
from codec.options import Options


class Sync(Options):
    kind: str

    @abstractmethod
    def segments(self, grid: Grid) -> Integers:
        """For each macroblock, the number of its segment."""
