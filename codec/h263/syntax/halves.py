"""Splits a residual's columns between two descriptions, and joins them again (Yang 2012, 6.1).

An inter macroblock's pixels are rearranged before the transform. Its even columns fill luma blocks
0 and 2, and block 4, which holds those of Cb beside those of Cr. Its odd columns fill blocks 1, 3
and 5 in the same way. Each of these two sets of blocks is called a half.
"""

import numpy as np

from codec.base.arrays import Bytes, Flags, Int16s, Integers, Record, Records, frozen
from codec.base.jit import apart, inline, kernel, subroutine, wide
from codec.dsp.blocks import MacroblockPosition, block_position
from codec.dsp.scratch import scratch
from codec.dsp.simd import load, load_block, repeat, store, store_block
from codec.h263.syntax.parsed import ParsesByReceiver, Received
from codec.model.grid import Grid, place_of
from codec.model.macroblock import (
    INTRA,
    LEVELS_PER_MACROBLOCK,
    LOST,
    MACROBLOCK,
    has_block,
    mark_lost,
    motions_of,
    residual_pattern,
)

# These are the blocks of the even and of the odd half, as coded block patterns.
HALVES = (0b101010, 0b010101)


def _column_tables() -> tuple[Integers, Integers]:
    """Returns two tables, each with an entry for the 384 pixels of the six rearranged blocks.

    The first gives the pixel's index before the rearrangement. The second serves interpolation: one
    horizontal neighbour of a pixel is at the same place in the other half, and the table gives the
    step from there to the other neighbour, or 0 at an edge.
    """
    positions = np.arange(LEVELS_PER_MACROBLOCK).reshape(6, 8, 8)
    rows = [np.hstack([positions[left], positions[left + 1]]) for left in (0, 2, 4)]
    origins = np.array([each[:, half::2] for each in rows for half in range(2)]).ravel()
    steps = np.zeros((3, 2, 8, 8), np.int64)
    steps[:, 0, :, 1:] = -1
    steps[:, 1, :, :7] = 1
    # Cb and Cr share a block, and must not be interpolated from each other.
    steps[2, 0, :, 4] = steps[2, 1, :, 3] = 0
    return origins, steps.ravel()


_ORIGINS, _STEPS = _column_tables()


@apart
def split_columns(picture: Bytes, place: MacroblockPosition) -> None:
    """Rearranges the macroblock at `place` into its even and odd columns, in place."""
    original = scratch(LEVELS_PER_MACROBLOCK, np.uint8)
    split = scratch(LEVELS_PER_MACROBLOCK, np.uint8)
    for block in range(6):
        store(original, 64 * block, load_block(picture, *block_position(place, block)))
    for at in range(LEVELS_PER_MACROBLOCK):
        split[at] = original[_ORIGINS[at]]
    for block in range(6):
        at, stride = block_position(place, block)
        store_block(picture, at, stride, load(split, 64 * block, 64))


def with_split_columns(picture: Bytes, grid: Grid) -> Bytes:
    """Returns a read-only copy of a flat 4:2:0 picture with every macroblock's columns split."""
    split = picture.copy()
    _split_all(split, grid)
    return frozen(split)


@kernel
def _split_all(picture: Bytes, grid: Grid) -> None:
    """Splits the columns of every macroblock of the flat 4:2:0 `picture`, in place."""
    for index in range(grid.columns * grid.rows):
        split_columns(picture, place_of(grid, index))


def join_halves(even: Received, odd: Received) -> Received:
    """Returns the picture that each receiver assembles from what it has of the two descriptions.

    Where only one half of an inter macroblock arrived, the other half's residual is interpolated.
    Where neither did, the macroblock is lost.
    """
    arrived = _arrived_flags(even), _arrived_flags(odd)
    receivers, count = arrived[0].shape
    macroblock_info = np.empty((receivers, count), MACROBLOCK)
    residuals = np.empty(macroblock_info.size * LEVELS_PER_MACROBLOCK, np.int16)
    roundings = np.empty(receivers, int)
    uses_even = np.empty(macroblock_info.shape, np.bool_)
    _join((even.versions, odd.versions), arrived, macroblock_info, residuals, roundings, uses_even)
    syntax = even.versions.syntax
    windows = np.tile(
        [0, 0, 16 * syntax.grid.columns, 16 * syntax.grid.rows], (receivers, count, 1)
    )
    versions = ParsesByReceiver._make(
        [syntax, *map(frozen, (macroblock_info, residuals, windows, roundings))]
    )
    doubtful = (False if half.doubtful is None else half.doubtful for half in (even, odd))
    return Received(versions, None, np.where(uses_even, *doubtful))


def _arrived_flags(half: Received) -> Flags:
    """Returns whether each macroblock arrived, indexed [receiver, macroblock]."""
    return (
        np.ones(half.versions.macroblocks.shape, np.bool_) if half.arrived is None else half.arrived
    )


@subroutine
def _gather_blocks(split: Int16s, macroblock: Record, residuals: Int16s, wanted: int) -> None:
    """Copies the macroblock's residual blocks that are in the pattern `wanted` into `split`.

    `split` has room for six blocks of 64 values. A wanted block that is not coded is set to zero.
    """
    start = 64 * macroblock.first_block
    for block in range(6):
        coded = has_block(residual_pattern(macroblock), block)
        if has_block(wanted, block):
            values = load(residuals, start, 64) if coded else repeat(0, np.int16, 64)
            store(split, 64 * block, values)
        start += 64 * coded


@subroutine
def _interleave_columns(split: Int16s, missing: int, residuals: Int16s, start: int) -> None:
    """Writes the six blocks of `split` to `residuals[start:]`, with their columns back in order.

    The blocks in the pattern `missing` are interpolated from the columns on either side.
    """
    # Unsigned indices spare numba's check for negative ones, which is most of the work here.
    for block in range(6):
        if has_block(missing, block):
            for at in range(64 * block, 64 * block + 64):
                beside = split[np.uint64((at ^ 64) + _STEPS[at])]
                value = (wide(split[at ^ 64]) + wide(beside) + 1) >> 1
                residuals[np.uint64(start + _ORIGINS[at])] = value
        else:
            for at in range(64 * block, 64 * block + 64):
                residuals[np.uint64(start + _ORIGINS[at])] = split[at]


@inline
def _have_same_prediction(first: Record, second: Record) -> bool:
    """Returns whether two halves agree in mode and vectors. Only bit errors make them differ."""
    return bool(first.mode == second.mode and motions_of(first) == motions_of(second))


@kernel
def _join(
    versions: tuple[ParsesByReceiver, ParsesByReceiver],
    arrived: tuple[Flags, Flags],
    macroblock_info: Records,
    residuals: Int16s,
    roundings: Integers,
    uses_even: Flags,
) -> None:
    """Joins the even and the odd description for every receiver, and fills the last four arrays.

    `macroblock_info`, `uses_even` and both of `arrived` are (receivers, macroblocks), and
    `roundings` is (receivers,). `residuals` is flat, and gets six blocks for each macroblock that
    has a residual. `uses_even` tells where the even half supplied the mode and the vectors.
    """
    split = scratch(LEVELS_PER_MACROBLOCK, np.int16)
    end = 0
    for receiver in range(len(macroblock_info)):
        rows = (
            min(receiver, len(versions[0].macroblocks) - 1),
            min(receiver, len(versions[1].macroblocks) - 1),
        )
        halves = versions[0].macroblocks[rows[0]], versions[1].macroblocks[rows[1]]
        roundings[receiver] = 0
        for index in range(macroblock_info.shape[1]):
            has_even = arrived[0][receiver, index] and halves[0][index].mode != LOST
            has_odd = arrived[1][receiver, index] and halves[1][index].mode != LOST
            lead = int(not has_even)
            joined = macroblock_info[receiver, index]
            uses_even[receiver, index] = has_even
            if not (has_even or has_odd):
                mark_lost(joined)
                continue
            own = halves[lead]
            other = halves[1 - lead][index]
            macroblock_info[receiver, index] = own[index]
            roundings[receiver] = versions[lead].roundings[rows[lead]]
            joined.segment = _first_of_segment(own, index)
            joined.first_block = end >> 6
            has_both = has_even and has_odd and _have_same_prediction(joined, other)
            if joined.mode == INTRA:
                _gather_blocks(residuals[end:], own[index], versions[lead].residuals, 63)
            elif joined.pattern or (has_both and other.pattern):
                _gather_blocks(split, own[index], versions[lead].residuals, HALVES[lead])
                if has_both:
                    _gather_blocks(split, other, versions[1].residuals, HALVES[1])
                _interleave_columns(split, 0 if has_both else HALVES[1 - lead], residuals, end)
                joined.pattern = 63
            end += LEVELS_PER_MACROBLOCK * int(residual_pattern(joined) != 0)


@inline
def _first_of_segment(macroblocks: Records, index: int) -> int:
    """Returns the index of the first macroblock in the segment of macroblock `index`.

    Unlike a segment's number, this is the same in both halves, however many segments each has lost.
    """
    while index > 0 and macroblocks[index - 1].segment == macroblocks[index].segment:
        index = min(wide(macroblocks[index - 1].chain), index - 1)
    return index
