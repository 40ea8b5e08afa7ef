"""Prediction plus residual, for every macroblock that a receiver has."""

from collections.abc import Callable

from codec.base.arrays import Bytes, Flags, Record, Records, Words
from codec.base.jit import inline, kernel, template
from codec.dsp.blocks import Place, add_residual, block_position, fill_macroblock
from codec.dsp.interpolation import Window, window_of
from codec.dsp.prediction import ReferenceList
from codec.h263.decoder.compensation import compensate, compensate_overlapped
from codec.h263.syntax.parsed import Versions
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.grid import place_at
from codec.model.macroblock import INTRA, LOST, has_block, mark_lost, residual_pattern
from codec.model.receivers import Receivers, reference_list_of


@inline
def _add_residuals(picture: Bytes, place: Place, macroblock: Record, residuals: Words) -> None:
    pattern = residual_pattern(macroblock)
    if pattern:
        start = 64 * macroblock.first_block
        for block in range(6):
            if has_block(pattern, block):
                at, stride = block_position(place, block)
                add_residual(picture, at, stride, residuals, start)
                start += 64


@inline
def _receive(macroblock_info: Records, macroblocks: Records, arrived: Flags) -> int:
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
    predict: Callable[[Bytes, ReferenceList, Window, Syntax, Place, Records, int], None],
    receivers: Receivers,
    arrived: Flags,
    parsed: Versions,
) -> int:
    syntax, macroblocks, residuals, windows, roundings = parsed
    grid, lost = syntax.grid, 0
    for receiver in range(len(arrived)):
        picture, macroblock_info = receivers.current[receiver], receivers.macroblock_info[receiver]
        version = min(receiver, len(macroblocks) - 1)
        reference_list, own_windows = (
            reference_list_of(receivers, receiver, roundings[version]),
            windows[version],
        )
        lost += _receive(macroblock_info, macroblocks[version], arrived[receiver])
        for row in range(grid.rows):
            for column in range(grid.columns):
                index, place = row * grid.columns + column, place_at(grid, row, column)
                macroblock = macroblock_info[index]
                if macroblock.mode == INTRA:
                    fill_macroblock(picture, place, 0)
                elif macroblock.mode != LOST:
                    window = window_of(own_windows, macroblock.segment)
                    predict(picture, reference_list, window, syntax, place, macroblock_info, index)
                _add_residuals(picture, place, macroblock, residuals)
    return lost


@inline
def _plainly(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    _: Syntax,
    place: Place,
    macroblocks: Records,
    index: int,
) -> None:
    compensate(out, reference_list, window, place, macroblocks[index])


@inline
def _overlapping(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    syntax: Syntax,
    _: Place,
    macroblocks: Records,
    index: int,
) -> None:
    compensate_overlapped(out, reference_list, window, syntax, macroblocks, index)


@kernel
def reconstruct(receivers: Receivers, arrived: Flags, parsed: Versions) -> int:
    """Fills each receiver's field, and its current picture but for the lost macroblocks.

    Returns how many those are.
    """
    return _reconstruct_all(_plainly, receivers, arrived, parsed)


@kernel
def reconstruct_overlapped(receivers: Receivers, arrived: Flags, parsed: Versions) -> int:
    """The same under Annex F."""
    return _reconstruct_all(_overlapping, receivers, arrived, parsed)
