"""The standard picture formats, and how each divides into macroblocks and GOBs (H.263, 4.2)."""

from typing import NamedTuple

from codec.errors import VideoError
from codec.jit import inline
from codec.pixels.blocks import Place
from codec.video.size import NAMED_SIZES, Size

# By the source format field of PTYPE.
FORMATS = dict(enumerate(NAMED_SIZES.values(), 1))


class Grid(NamedTuple):
    """A picture's macroblocks, numbered in raster order."""

    columns: int
    rows: int
    per_gob: int

    @property
    def macroblocks(self) -> int:
        return self.columns * self.rows

    @property
    def gobs(self) -> int:
        return self.macroblocks // self.per_gob


def grid_for(size: Size) -> Grid:
    if size not in FORMATS.values():
        names = ", ".join(f"{name} ({known})" for name, known in NAMED_SIZES.items())
        raise VideoError(
            f"H.263 cannot code pictures of {size}. Set source.resize to one of {names}."
        )
    columns = size.width // 16
    rows_per_gob = 1 if size.height <= 400 else 2 if size.height <= 800 else 4
    return Grid(columns, size.height // 16, columns * rows_per_gob)


@inline
def place_at(grid: Grid, row: int, column: int) -> Place:
    return Place(16 * column, 16 * row, 16 * grid.columns, 16 * grid.rows)


@inline
def place_of(grid: Grid, index: int) -> Place:
    return place_at(grid, index // grid.columns, index % grid.columns)
