"""Applies the deblocking filter in the prediction loop (H.263, Annex J).

The filter runs after concealment, and treats a lost macroblock as one that was not coded.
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
    """Returns the macroblock's QP, or zero if it was skipped or lost."""
    return 0 if macroblock.mode == SKIPPED or macroblock.mode == LOST else wide(macroblock.qp)


@inline
def _edge_qp(syntax: Syntax, before: Record, after: Record) -> int:
    """Returns the QP for the edge between two macroblocks, or zero if it is not filtered."""
    if syntax.independent and before.segment != after.segment:
        return 0
    return _coded_qp(after) or _coded_qp(before)


@template
def _filter_edges(
    filter_luma: EdgeFilter,
    filter_chroma: EdgeFilter,
    horizontal: int,
    picture: Bytes,
    macroblocks: Records,
    syntax: Syntax,
) -> None:
    """Filters the horizontal edges if `horizontal` is 1, and the vertical ones if it is 0."""
    grid = syntax.grid
    for row in range(grid.rows):
        for column in range(grid.columns):
            index = row * grid.columns + column
            place = place_at(grid, row, column)
            qp = _coded_qp(macroblocks[index])
            if qp:
                offset, stride = block_position(place, 1 + horizontal)
                filter_luma(picture, offset, stride, _STRENGTH[qp])
            if (row if horizontal else column) == 0:
                continue
            qp = _edge_qp(
                syntax, macroblocks[index - (grid.columns if horizontal else 1)], macroblocks[index]
            )
            if qp:
                offset, stride = block_position(place, 0)
                filter_luma(picture, offset, stride, _STRENGTH[qp])
                strength = _STRENGTH[block_quantiser(syntax.modified_quantiser, qp, 4)]
                for block in range(4, 6):
                    offset, stride = block_position(place, block)
                    filter_chroma(picture, offset, stride, strength)


@kernel
def deblock(pictures: Bytes, macroblock_info: Records, syntax: Syntax) -> None:
    """Filters each receiver's picture in place: first the horizontal edges, then the vertical.

    `pictures` is (receivers, bytes), flat 4:2:0, and `macroblock_info` is (receivers, macroblocks).
    """
    for receiver in range(len(pictures)):
        picture = pictures[receiver]
        macroblocks = macroblock_info[receiver]
        _filter_edges(filter_horizontal_16, filter_horizontal_8, 1, picture, macroblocks, syntax)
        _filter_edges(filter_vertical_16, filter_vertical_8, 0, picture, macroblocks, syntax)
