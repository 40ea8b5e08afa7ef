"""A residual whose columns are split between two descriptions (Yang 2012, 6.1).

An inter macroblock's pixels are rearranged before the transform. Its even columns fill blocks 0
and 2, and block 4, which holds Cb's beside Cr's. Its odd columns fill blocks 1, 3 and 5.
"""

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers, Record, Records, Words, frozen
from codec.base.jit import apart, inline, kernel, step, wide
from codec.dsp.blocks import Place, block_position
from codec.dsp.scratch import scratch
from codec.dsp.vectors import load, load_block, repeat, store, store_block
from codec.h263.syntax.parsed import Received, Versions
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

# The blocks of each half, as a pattern.
HALVES = (0b101010, 0b010101)


def _origins() -> tuple[Integers, Integers]:
    """For each place of the six rearranged blocks, where its pixel was; and a step to another."""
    plain = np.arange(LEVELS_PER_MACROBLOCK).reshape(6, 8, 8)
    rows = [np.hstack([plain[left], plain[left + 1]]) for left in (0, 2, 4)]
    origins = np.array([each[:, half::2] for each in rows for half in range(2)]).ravel()
    # A missing pixel lies between the same place in the other half, and one step from that.
    steps = np.zeros((3, 2, 8, 8), np.int64)
    steps[:, 0, :, 1:], steps[:, 1, :, :7] = -1, 1
    steps[2, 0, :, 4] = steps[2, 1, :, 3] = 0
    return origins, steps.ravel()


_ORIGINS, _STEPS = _origins()


@apart
def split_columns(picture: Bytes, place: Place) -> None:
    """Rearranges one macroblock."""
    plain, split = (
        scratch(LEVELS_PER_MACROBLOCK, np.uint8),
        scratch(LEVELS_PER_MACROBLOCK, np.uint8),
    )
    for block in range(6):
        store(plain, 64 * block, load_block(picture, *block_position(place, block)))
    for at in range(LEVELS_PER_MACROBLOCK):
        split[at] = plain[_ORIGINS[at]]
    for block in range(6):
        at, stride = block_position(place, block)
        store_block(picture, at, stride, load(split, 64 * block, 64))


def with_split_columns(picture: Bytes, grid: Grid) -> Bytes:
    split = picture.copy()
    _split_all(split, grid)
    return frozen(split)


@kernel
def _split_all(picture: Bytes, grid: Grid) -> None:
    for index in range(grid.columns * grid.rows):
        split_columns(picture, place_of(grid, index))


def join_halves(even: Received, odd: Received) -> Received:
    """The picture that each receiver makes of the two descriptions."""
    arrived = _flags(even), _flags(odd)
    receivers, count = arrived[0].shape
    macroblock_info = np.empty((receivers, count), MACROBLOCK)
    residuals, roundings = (
        np.empty(macroblock_info.size * LEVELS_PER_MACROBLOCK, np.int16),
        np.empty(receivers, int),
    )
    leads = np.empty(macroblock_info.shape, np.bool_)
    _join((even.versions, odd.versions), arrived, macroblock_info, residuals, roundings, leads)
    syntax = even.versions.syntax
    windows = np.tile(
        [0, 0, 16 * syntax.grid.columns, 16 * syntax.grid.rows], (receivers, count, 1)
    )
    versions = Versions._make(
        [syntax, *map(frozen, (macroblock_info, residuals, windows, roundings))]
    )
    doubts = (False if half.doubtful is None else half.doubtful for half in (even, odd))
    return Received(versions, None, np.where(leads, *doubts))


def _flags(half: Received) -> Flags:
    return (
        np.ones(half.versions.macroblocks.shape, np.bool_) if half.arrived is None else half.arrived
    )


@step
def _gather(split: Words, macroblock: Record, residuals: Words, wanted: int) -> None:
    """Copies those of its blocks that are in the pattern `wanted` to their places in `split`."""
    start = 64 * macroblock.first_block
    for block in range(6):
        coded = has_block(residual_pattern(macroblock), block)
        if has_block(wanted, block):
            values = load(residuals, start, 64) if coded else repeat(0, np.int16, 64)
            store(split, 64 * block, values)
        start += 64 * coded


@step
def _restore(split: Words, missing: int, residuals: Words, start: int) -> None:
    """Puts the columns back in order. Those of the `missing` blocks are interpolated."""
    for at in range(LEVELS_PER_MACROBLOCK):
        value = wide(split[at])
        if has_block(missing, at >> 6):
            value = (wide(split[at ^ 64]) + wide(split[(at ^ 64) + _STEPS[at]]) + 1) >> 1
        residuals[start + _ORIGINS[at]] = value


@inline
def _agree(first: Record, second: Record) -> bool:
    """They differ only if bit errors were misread."""
    return bool(first.mode == second.mode and motions_of(first) == motions_of(second))


@kernel
def _join(
    both: tuple[Versions, Versions],
    arrived: tuple[Flags, Flags],
    macroblock_info: Records,
    residuals: Words,
    roundings: Integers,
    leads: Flags,
) -> None:
    """`leads` tells where the even half gave the mode and the vectors."""
    split, end = scratch(LEVELS_PER_MACROBLOCK, np.int16), 0
    for receiver in range(len(macroblock_info)):
        rows = (
            min(receiver, len(both[0].macroblocks) - 1),
            min(receiver, len(both[1].macroblocks) - 1),
        )
        halves = both[0].macroblocks[rows[0]], both[1].macroblocks[rows[1]]
        roundings[receiver] = 0
        for index in range(macroblock_info.shape[1]):
            has_even = arrived[0][receiver, index] and halves[0][index].mode != LOST
            has_odd = arrived[1][receiver, index] and halves[1][index].mode != LOST
            lead, joined = int(not has_even), macroblock_info[receiver, index]
            leads[receiver, index] = has_even
            if not (has_even or has_odd):
                mark_lost(joined)
                continue
            own, other = halves[lead], halves[1 - lead][index]
            macroblock_info[receiver, index] = own[index]
            roundings[receiver] = both[lead].roundings[rows[lead]]
            joined.segment, joined.first_block = _first_of_segment(own, index), end >> 6
            whole = has_even and has_odd and _agree(joined, other)
            if joined.mode == INTRA:
                _gather(residuals[end:], own[index], both[lead].residuals, 63)
            elif joined.pattern or (whole and other.pattern):
                _gather(split, own[index], both[lead].residuals, HALVES[lead])
                if whole:
                    _gather(split, other, both[1].residuals, HALVES[1])
                _restore(split, 0 if whole else HALVES[1 - lead], residuals, end)
                joined.pattern = 63
            end += LEVELS_PER_MACROBLOCK * int(residual_pattern(joined) != 0)


@inline
def _first_of_segment(macroblocks: Records, index: int) -> int:
    """A name for the segment that is the same in both halves, however many each has lost."""
    while index > 0 and macroblocks[index - 1].segment == macroblocks[index].segment:
        index = min(wide(macroblocks[index - 1].chain), index - 1)
    return index
