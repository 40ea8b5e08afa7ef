"""The deblocking filter in the prediction loop (H.263, Annex J).

It runs after concealment, and takes a lost macroblock for one that was not coded.
"""

from codec.base.arrays import Bytes, Record, Records
from codec.base.jit import inline, kernel, template, wide
from codec.dsp.blocks import block_position
from codec.dsp.edge_filter import (
    EdgeFilter,
    filter_horizontal_8,
    filter_horizontal_16,
    filter_vertical_8,
    filter_vertical_16,
)
from codec.h263.syntax.codes import by_quantiser
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.quantiser import block_quantiser
from codec.h263.syntax.tables import STRENGTH
from codec.model.grid import place_at
from codec.model.macroblock import LOST, SKIPPED

_STRENGTH = by_quantiser(STRENGTH)


@inline
def _coded_qp(macroblock: Record) -> int:
    return 0 if macroblock.mode == SKIPPED or macroblock.mode == LOST else wide(macroblock.qp)


@inline
def _edge_qp(syntax: Syntax, before: Record, after: Record) -> int:
    """The quantiser that governs the edge between two macroblocks; zero to leave it alone."""
    if syntax.independent and before.segment != after.segment:
        return 0
    return _coded_qp(after) or _coded_qp(before)


@template
def _filter_edges(
    luma: EdgeFilter,
    chroma: EdgeFilter,
    rows: int,
    picture: Bytes,
    macroblocks: Records,
    syntax: Syntax,
) -> None:
    """The horizontal edges if `rows` is 1, the vertical ones if it is 0."""
    grid = syntax.grid
    for row in range(grid.rows):
        for column in range(grid.columns):
            index, place = row * grid.columns + column, place_at(grid, row, column)
            qp = _coded_qp(macroblocks[index])
            if qp:
                at, stride = block_position(place, 1 + rows)
                luma(picture, at, stride, _STRENGTH[qp])
            if (row if rows else column) == 0:
                continue
            qp = _edge_qp(
                syntax, macroblocks[index - (grid.columns if rows else 1)], macroblocks[index]
            )
            if qp:
                at, stride = block_position(place, 0)
                luma(picture, at, stride, _STRENGTH[qp])
                strength = _STRENGTH[block_quantiser(syntax.modified_quantiser, qp, 4)]
                for block in range(4, 6):
                    at, stride = block_position(place, block)
                    chroma(picture, at, stride, strength)


@kernel
def deblock(pictures: Bytes, macroblock_info: Records, syntax: Syntax) -> None:
    """`pictures` and `macroblock_info` have a row a receiver."""
    for receiver in range(len(pictures)):
        picture, macroblocks = pictures[receiver], macroblock_info[receiver]
        _filter_edges(filter_horizontal_16, filter_horizontal_8, 1, picture, macroblocks, syntax)
        _filter_edges(filter_vertical_16, filter_vertical_8, 0, picture, macroblocks, syntax)
