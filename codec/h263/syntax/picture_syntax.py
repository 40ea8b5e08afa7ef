"""A picture's type and optional modes, in the form that kernels take."""

from functools import lru_cache
from typing import NamedTuple

from codec.h263.syntax.formats import Format, Layout
from codec.h263.syntax.tables import ADDRESS_BITS, SLICE_WIDTH_BITS
from codec.model.grid import Grid

# How a vector's difference is sent: by Table 14 within ±16 pixels; by that table within ±32
# (Annex D under the plain header); or by Table D.3 (Annex D under the extended header).
SHORT_VECTORS = 0
LONG_VECTORS = 1
REVERSIBLE_VECTORS = 2
# Or, outside the standard, by this semi-fixed-length code or the next.
SEMI_FIXED_VECTORS = 3

_LAYOUT_CODES = {
    Layout.PARTITIONED: REVERSIBLE_VECTORS,
    Layout.SEMI_FIXED_5: SEMI_FIXED_VECTORS,
    Layout.SEMI_FIXED_4: SEMI_FIXED_VECTORS + 1,
}


class Syntax(NamedTuple):
    grid: Grid
    intra: bool
    rounding: int
    vector_code: int
    references: int
    # Whether a vector may point outside the picture.
    unrestricted: bool
    # Annexes F, I, J, R, S and T.
    overlapped: bool
    advanced_intra: bool
    deblocked: bool
    independent: bool
    alternative_inter: bool
    modified_quantiser: bool
    # Of a slice header's MBA and SWI. Zero without Annex K, or without its rectangles.
    address_bits: int
    width_bits: int


@lru_cache(maxsize=64)
def syntax_of(form: Format, intra: bool, rounding: int) -> Syntax:
    annexes, grid = form.annexes, form.grid
    long_code = REVERSIBLE_VECTORS if form.extended else LONG_VECTORS
    return Syntax(
        grid=grid,
        intra=intra,
        rounding=rounding,
        vector_code=_LAYOUT_CODES.get(form.layout, long_code if "D" in annexes else SHORT_VECTORS),
        references=form.references,
        unrestricted=not annexes.isdisjoint("DFJ"),
        overlapped="F" in annexes,
        advanced_intra="I" in annexes,
        deblocked="J" in annexes,
        independent="R" in annexes,
        alternative_inter="S" in annexes,
        modified_quantiser="T" in annexes,
        address_bits=_bits_for(grid.macroblocks, ADDRESS_BITS) if "K" in annexes else 0,
        width_bits=_bits_for(grid.columns, SLICE_WIDTH_BITS) if form.rectangular_slices else 0,
    )


def _bits_for(count: int, table: dict[int, int]) -> int:
    return next(bits for most, bits in table.items() if count <= most)
