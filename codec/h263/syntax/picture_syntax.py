"""Gives a picture's type and optional modes in a form that numba kernels can take."""

from functools import lru_cache
from typing import NamedTuple

from codec.h263.syntax.formats import BitOrder, Format
from codec.h263.syntax.tables import ADDRESS_BITS, SLICE_WIDTH_BITS
from codec.model.grid import Grid

# These are the values of `vector_code`. A motion vector difference is sent by Table 14 with a range
# of ±16 pixels, by the same table with a range of ±32 (Annex D under the plain header), or by
# Table D.3 (Annex D under the extended header).
SHORT_VECTORS = 0
LONG_VECTORS = 1
REVERSIBLE_VECTORS = 2
# This value and the next are the semi-fixed-length codes with 5 and 4 regions. Neither is standard.
SEMI_FIXED_VECTORS = 3

_LAYOUT_CODES = {
    BitOrder.PARTITIONED: REVERSIBLE_VECTORS,
    BitOrder.SEMI_FIXED_5: SEMI_FIXED_VECTORS,
    BitOrder.SEMI_FIXED_4: SEMI_FIXED_VECTORS + 1,
}


class Syntax(NamedTuple):
    """Holds all that a kernel must know of the headers to write or read a picture's macroblocks."""

    grid: Grid
    intra: bool
    # The rounding type (RTYPE) of half-pixel interpolation.
    rounding: int
    vector_code: int
    # The number of reference pictures.
    references: int
    # Whether a vector may point outside the picture.
    unrestricted: bool
    # The next six say whether Annexes F, I, J, R, S and T are on, in that order.
    overlapped: bool
    advanced_intra: bool
    deblocked: bool
    independent: bool
    alternative_inter: bool
    modified_quantiser: bool
    # The lengths of a slice header's MBA and SWI. The first is zero without Annex K, and the second
    # without rectangular slices.
    address_bits: int
    width_bits: int


@lru_cache(maxsize=64)
def syntax_of(stream_format: Format, intra: bool, rounding: int) -> Syntax:
    """Returns the syntax of an I or a P picture in this format, with the given rounding type."""
    annexes = stream_format.annexes
    grid = stream_format.grid
    long_code = REVERSIBLE_VECTORS if stream_format.extended else LONG_VECTORS
    return Syntax(
        grid=grid,
        intra=intra,
        rounding=rounding,
        vector_code=_LAYOUT_CODES.get(
            stream_format.layout, long_code if "D" in annexes else SHORT_VECTORS
        ),
        references=stream_format.references,
        unrestricted=not annexes.isdisjoint("DFJ"),
        overlapped="F" in annexes,
        advanced_intra="I" in annexes,
        deblocked="J" in annexes,
        independent="R" in annexes,
        alternative_inter="S" in annexes,
        modified_quantiser="T" in annexes,
        address_bits=_bits_for(grid.macroblocks, ADDRESS_BITS) if "K" in annexes else 0,
        width_bits=_bits_for(grid.columns, SLICE_WIDTH_BITS)
        if stream_format.rectangular_slices
        else 0,
    )


def _bits_for(count: int, table: dict[int, int]) -> int:
    """Returns the length of a field, from the first row of `table` that covers `count`."""
    return next(bits for most, bits in table.items() if count <= most)
