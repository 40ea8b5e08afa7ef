"""Reconstructs every macroblock that a receiver has, as prediction plus residual.

Several receivers, one for each trial of a batch, are reconstructed in one call.
"""

from collections.abc import Callable

from codec.base.arrays import Bytes, Flags, Int16s, Record, Records
from codec.base.jit import inline, kernel, template
from codec.dsp.blocks import (
    MacroblockPosition,
    add_residual,
    block_position,
    fill_macroblock,
    prefetch_row_below,
)
from codec.dsp.interpolation import Window, window_of
from codec.dsp.prediction import ReferenceList
from codec.h263.decoder.compensation import compensate, compensate_overlapped
from codec.h263.syntax.parsed import ParsesByReceiver
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.grid import place_at
from codec.model.macroblock import INTRA, LOST, has_block, mark_lost, residual_pattern
from codec.model.receivers import Receivers, reference_list_of


@inline
def _add_residuals(
    picture: Bytes, place: MacroblockPosition, macroblock: Record, residuals: Int16s
) -> None:
    """Adds a macroblock's residual blocks, of 64 values each, to the flat `picture` in place."""
    pattern = residual_pattern(macroblock)
    if pattern:
        start = 64 * macroblock.first_block
        for block in range(6):
            if has_block(pattern, block):
                offset, stride = block_position(place, block)
                add_residual(picture, offset, stride, residuals, start)
                start += 64


@inline
def _copy_arrived(macroblock_info: Records, macroblocks: Records, arrived: Flags) -> int:
    """Copies the macroblocks that arrived into `macroblock_info`, and marks the rest as lost.

    All three arrays are (macroblocks,). Returns the number of lost macroblocks.
    """
    lost = 0
    for index in range(macroblock_info.size):
        if arrived[index] and macroblocks[index].mode != LOST:
            macroblock_info[index] = macroblocks[index]
        else:
            mark_lost(macroblock_info[index])
            lost += 1
    return lost


@template
def _reconstruct_all(
    predict: Callable[
        [Bytes, ReferenceList, Window, Syntax, MacroblockPosition, Records, int], None
    ],
    receivers: Receivers,
    arrived: Flags,
    parsed: ParsesByReceiver,
) -> int:
    """Does the work of `reconstruct`, with `predict` as the motion compensation."""
    syntax, macroblocks, residuals, windows, roundings = parsed
    grid = syntax.grid
    lost = 0
    for receiver in range(len(arrived)):
        picture = receivers.current[receiver]
        macroblock_info = receivers.macroblock_info[receiver]
        # There is one parse for all receivers, or with bit errors one for each.
        parse = min(receiver, len(macroblocks) - 1)
        reference_list = reference_list_of(receivers, receiver, roundings[parse])
        # The area of the reference picture that each segment may predict from (Annex R).
        reference_bounds = windows[parse]
        lost += _copy_arrived(macroblock_info, macroblocks[parse], arrived[receiver])
        for row in range(grid.rows):
            for column in range(grid.columns):
                index = row * grid.columns + column
                place = place_at(grid, row, column)
                macroblock = macroblock_info[index]
                # The pictures of a batch of receivers do not all stay in the cache.
                prefetch_row_below(picture, 0, place, 1)
                prefetch_row_below(reference_list.pixels, reference_list.starts[0], place, 2)
                if macroblock.mode == INTRA:
                    fill_macroblock(picture, place, 0)
                elif macroblock.mode != LOST:
                    window = window_of(reference_bounds, macroblock.segment)
                    predict(picture, reference_list, window, syntax, place, macroblock_info, index)
                _add_residuals(picture, place, macroblock, residuals)
    return lost


@inline
def _predict_normal(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    _: Syntax,
    place: MacroblockPosition,
    macroblocks: Records,
    index: int,
) -> None:
    compensate(out, reference_list, window, place, macroblocks[index])


@inline
def _predict_overlapped(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    syntax: Syntax,
    _: MacroblockPosition,
    macroblocks: Records,
    index: int,
) -> None:
    compensate_overlapped(out, reference_list, window, syntax, macroblocks, index)


@kernel
def reconstruct(receivers: Receivers, arrived: Flags, parsed: ParsesByReceiver) -> int:
    """Reconstructs each receiver's picture, and returns the total number of lost macroblocks.

    `arrived` is (receivers, macroblocks). It writes `receivers.macroblock_info` and
    `receivers.current` in place. The pixels of lost macroblocks are left for concealment.
    """
    return _reconstruct_all(_predict_normal, receivers, arrived, parsed)


@kernel
def reconstruct_overlapped(receivers: Receivers, arrived: Flags, parsed: ParsesByReceiver) -> int:
    """Does what `reconstruct` does, with overlapped motion compensation (Annex F)."""
    return _reconstruct_all(_predict_overlapped, receivers, arrived, parsed)
