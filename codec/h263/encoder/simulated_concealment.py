"""Runs the receiver's concealment in the encoder, to find what a loss would look like."""

import numpy as np

from codec.base.arrays import Bytes, Integers, Records
from codec.base.jit import kernel
from codec.dsp.blocks import copy_macroblock
from codec.model.grid import Grid, place_of
from codec.model.macroblock import copy_of, mark_lost
from codec.model.receivers import Receivers
from codec.resilience.assumptions import ChannelAssumptions


def simulate_concealment(
    receiver: Receivers,
    pixels: Bytes,
    macroblocks: Records,
    segments: Integers,
    assumed: ChannelAssumptions,
) -> tuple[Bytes, Records]:
    """Returns the pixels and vectors that each macroblock would have if its segment were lost.

    `segments` gives each macroblock's segment, and `receiver` supplies the earlier pictures. The
    neighbouring segments are taken to arrive, so two copies of the receiver are enough: one loses
    the even segments, and one the odd. If segments are assumed to be lost together, one copy loses
    them all.
    """
    lost_by = (segments & 1 & (not assumed.together)).astype(np.int64)
    receiver_count = int(lost_by.max()) + 1
    receivers = receiver._replace(
        current=pixels[np.newaxis].repeat(receiver_count, 0),
        macroblock_info=_repeated(macroblocks, receiver_count),
        previous_macroblock_info=_repeated(receiver.previous_macroblock_info[0], receiver_count),
        has_history=receiver.has_history.repeat(receiver_count),
        starts=receiver.starts.repeat(receiver_count, 0),
    )
    _mark_lost(receivers.macroblock_info, lost_by)
    assumed.concealment.conceal(receivers)
    picture = np.empty_like(pixels)
    vectors = copy_of(macroblocks)
    _gather_concealed(
        picture,
        vectors,
        receivers.current.ravel(),
        receivers.macroblock_info,
        lost_by,
        receivers.grid,
    )
    return picture, vectors


def _repeated(macroblocks: Records, count: int) -> Records:
    """Returns `count` copies of the macroblock records, as (count, macroblocks)."""
    return macroblocks.view(np.uint8)[np.newaxis].repeat(count, 0).view(macroblocks.dtype)


@kernel
def _mark_lost(macroblock_info: Records, lost_by: Integers) -> None:
    """Marks each macroblock as lost in `macroblock_info`, which is (receivers, macroblocks).

    `lost_by` is (macroblocks,), and gives the receiver that loses each.
    """
    for index in range(lost_by.size):
        mark_lost(macroblock_info[lost_by[index], index])


@kernel
def _gather_concealed(
    picture: Bytes,
    macroblocks: Records,
    pictures: Bytes,
    macroblock_info: Records,
    lost_by: Integers,
    grid: Grid,
) -> None:
    """Fills `picture` and `macroblocks`, taking each macroblock from the receiver that lost it.

    `pictures` holds the receivers' flat 4:2:0 pictures end to end. `macroblock_info` is (receivers,
    macroblocks), and `lost_by` is (macroblocks,).
    """
    for index in range(lost_by.size):
        macroblocks[index] = macroblock_info[lost_by[index], index]
        copy_macroblock(picture, place_of(grid, index), pictures, lost_by[index] * picture.size)
