"""Predicts an inter macroblock by motion compensation, with or without overlap (Annex F)."""

from codec.base.arrays import Bytes, Record, Records
from codec.base.jit import inline, subroutine
from codec.dsp.blocks import MacroblockPosition, copy_macroblock
from codec.dsp.interpolation import Window
from codec.dsp.overlap import predict_overlapped
from codec.dsp.prediction import (
    Motion,
    ReferenceList,
    predict_chroma_of_four,
    predict_four,
    predict_macroblock,
)
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.grid import place_of
from codec.model.macroblock import INTER4V, INTRA, LOST, SKIPPED, motion_of, motions_of


@inline
def compensate(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    macroblock: Record,
) -> None:
    """Writes the prediction of a skipped, one-vector or four-vector macroblock into `out`.

    `out` is a flat 4:2:0 picture. `window` is the part of the reference pictures that may be read.
    """
    if macroblock.mode == SKIPPED:
        copy_macroblock(
            out, place, reference_list.pixels, reference_list.starts[macroblock.reference[0]]
        )
    elif macroblock.mode == INTER4V:
        predict_four(out, reference_list, window, place, motions_of(macroblock))
    else:
        predict_macroblock(out, reference_list, window, place, motion_of(macroblock, 0))


@inline
def _overlap_neighbour(
    syntax: Syntax, macroblocks: Records, index: int, other: int, exists: bool
) -> int:
    """Returns the neighbour `other` if its vectors take part in the overlap, or else `index`."""
    if not exists or macroblocks[other].mode == INTRA or macroblocks[other].mode == LOST:
        return index
    confined = syntax.address_bits > 0 or syntax.independent
    return index if confined and macroblocks[other].segment != macroblocks[index].segment else other


@inline
def _remote_motion(
    macroblocks: Records, index: int, block: int, neighbour: int, neighbour_block: int
) -> Motion:
    """Returns the vector of the neighbour's block, or the block's own if `neighbour` is `index`."""
    return motion_of(macroblocks[neighbour], block if neighbour == index else neighbour_block)


@subroutine
def compensate_overlapped(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    syntax: Syntax,
    macroblocks: Records,
    index: int,
) -> None:
    """Writes the overlapped prediction (Annex F) of macroblock `index` into `out`.

    `out` is a flat 4:2:0 picture, and `macroblocks` has a record for each of its macroblocks. A
    lost neighbour is treated as an intra one is: the block's own vector takes the place of the
    neighbour's.
    """
    columns = syntax.grid.columns
    place = place_of(syntax.grid, index)
    own = motions_of(macroblocks[index])
    above = _overlap_neighbour(syntax, macroblocks, index, index - columns, place.y > 0)
    left = _overlap_neighbour(syntax, macroblocks, index, index - 1, place.x > 0)
    right = _overlap_neighbour(syntax, macroblocks, index, index + 1, place.x + 16 < place.width)
    for block in range(4):
        # These are the vectors above, below, to the left and to the right of the block.
        remote = (
            own[block - 2]
            if block & 2
            else _remote_motion(macroblocks, index, block, above, block + 2),
            own[block | 2],
            own[block - 1]
            if block & 1
            else _remote_motion(macroblocks, index, block, left, block + 1),
            _remote_motion(macroblocks, index, block, right, block - 1)
            if block & 1
            else own[block + 1],
        )
        predict_overlapped(out, reference_list, window, place, block, own[block], remote)
    predict_chroma_of_four(out, reference_list, window, place, own)
