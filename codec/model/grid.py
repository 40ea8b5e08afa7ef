"""Describes a picture's grid of macroblocks, and finds each one's position in pixels."""

from typing import NamedTuple

from codec.base.jit import inline
from codec.dsp.blocks import MacroblockPosition
from codec.video.size import Size


class Grid(NamedTuple):
    """A picture's macroblocks, numbered in raster order."""

    columns: int
    rows: int
    # The number of macroblocks in a group of blocks (GOB).
    per_gob: int

    @classmethod
    def of_rows(cls, size: Size) -> "Grid":
        """Returns the grid of a picture whose groups of blocks (GOBs) are single rows."""
        columns, rows = size.macroblocks
        return cls(columns, rows, columns)

    @property
    def macroblocks(self) -> int:
        return self.columns * self.rows

    @property
    def picture_bytes(self) -> int:
        """The length of a flat 4:2:0 picture of these macroblocks."""
        return 384 * self.macroblocks


@inline
def place_at(grid: Grid, row: int, column: int) -> MacroblockPosition:
    """Returns the position in pixels of the macroblock in this row and column."""
    return MacroblockPosition(16 * column, 16 * row, 16 * grid.columns, 16 * grid.rows)


@inline
def place_of(grid: Grid, index: int) -> MacroblockPosition:
    """Returns the position in pixels of the macroblock with this raster index."""
    return place_at(grid, index // grid.columns, index % grid.columns)
