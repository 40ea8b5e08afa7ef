"""The receiver's concealment, done over again in the encoder."""

import numpy as np

from codec.base.arrays import Bytes, Integers, Records
from codec.base.jit import kernel
from codec.dsp.blocks import copy_macroblock
from codec.model.grid import Grid, place_of
from codec.model.macroblock import copy_of, mark_lost
from codec.model.receivers import Receivers
from codec.resilience.assumptions import ChannelAssumptions


def concealed(
    receiver: Receivers,
    pixels: Bytes,
    macroblocks: Records,
    segments: Integers,
    assumed: ChannelAssumptions,
) -> tuple[Bytes, Records]:
    """Each macroblock's pixels and vectors, had its segment been lost but not those beside it.

    `receiver` supplies the earlier pictures. Two receivers like it lose every other segment.
    """
    losers = (segments & 1 & (not assumed.together)).astype(np.int64)
    count = int(losers.max()) + 1
    rows = receiver._replace(
        current=pixels[np.newaxis].repeat(count, 0),
        macroblock_info=_repeated(macroblocks, count),
        previous_macroblock_info=_repeated(receiver.previous_macroblock_info[0], count),
        has_history=receiver.has_history.repeat(count),
        starts=receiver.starts.repeat(count, 0),
    )
    _lose(rows.macroblock_info, losers)
    assumed.concealment.conceal(rows)
    picture, vectors = np.empty_like(pixels), copy_of(macroblocks)
    _gather(picture, vectors, rows.current.ravel(), rows.macroblock_info, losers, rows.grid)
    return picture, vectors


def _repeated(macroblocks: Records, count: int) -> Records:
    return macroblocks.view(np.uint8)[np.newaxis].repeat(count, 0).view(macroblocks.dtype)


@kernel
def _lose(macroblock_info: Records, losers: Integers) -> None:
    for index in range(losers.size):
        mark_lost(macroblock_info[losers[index], index])


@kernel
def _gather(
    picture: Bytes,
    macroblocks: Records,
    pictures: Bytes,
    macroblock_info: Records,
    losers: Integers,
    grid: Grid,
) -> None:
    for index in range(losers.size):
        macroblocks[index] = macroblock_info[losers[index], index]
        copy_macroblock(picture, place_of(grid, index), pictures, losers[index] * picture.size)
