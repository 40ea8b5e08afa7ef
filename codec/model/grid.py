"""A picture's macroblocks, and where each lies."""

from typing import NamedTuple

from codec.base.jit import inline
from codec.dsp.blocks import Place


class Grid(NamedTuple):
    """A picture's macroblocks, numbered in raster order."""

    columns: int
    rows: int
    per_gob: int

    @property
    def macroblocks(self) -> int:
        return self.columns * self.rows


@inline
def place_at(grid: Grid, row: int, column: int) -> Place:
    return Place(16 * column, 16 * row, 16 * grid.columns, 16 * grid.rows)


@inline
def place_of(grid: Grid, index: int) -> Place:
    return place_at(grid, index // grid.columns, index % grid.columns)
