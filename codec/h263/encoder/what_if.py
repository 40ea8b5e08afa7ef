"""The receiver's concealment, done over again in the encoder."""

import numpy as np

from codec.base.arrays import Bytes, Integers, Records
from codec.base.jit import kernel
from codec.dsp.blocks import copy_macroblock
from codec.model.grid import Grid, place_of
from codec.model.macroblock import copy_of, mark_lost
from codec.model.receivers import Receivers
from codec.resilience.assumptions import Assumptions


def concealed(
    receiver: Receivers, pixels: Bytes, field: Records, segments: Integers, assumed: Assumptions
) -> tuple[Bytes, Records]:
    """Each macroblock's pixels and vectors, had its segment been lost but not those beside it.

    `receiver` supplies the earlier pictures. Two receivers like it lose every other segment.
    """
    losers = (segments & 1 & (not assumed.together)).astype(np.int64)
    count = int(losers.max()) + 1
    rows = receiver._replace(
        current=pixels[np.newaxis].repeat(count, 0),
        fields=_repeated(field, count),
        earlier_fields=_repeated(receiver.earlier_fields[0], count),
        has_history=receiver.has_history.repeat(count),
        starts=receiver.starts.repeat(count, 0),
    )
    _lose(rows.fields, losers)
    assumed.concealment.conceal(rows)
    picture, vectors = np.empty_like(pixels), copy_of(field)
    _gather(picture, vectors, rows.current.ravel(), rows.fields, losers, rows.grid)
    return picture, vectors


def _repeated(field: Records, count: int) -> Records:
    return field.view(np.uint8)[np.newaxis].repeat(count, 0).view(field.dtype)


@kernel
def _lose(fields: Records, losers: Integers) -> None:
    for index in range(losers.size):
        mark_lost(fields[losers[index], index])


@kernel
def _gather(
    picture: Bytes, field: Records, pictures: Bytes, fields: Records, losers: Integers, grid: Grid
) -> None:
    for index in range(losers.size):
        field[index] = fields[losers[index], index]
        copy_macroblock(picture, place_of(grid, index), pictures, losers[index] * picture.size)
