"""One macroblock in the bitstream (H.263, 5.3)."""

from typing import NamedTuple

from codec.arrays import Bytes, Record, Words
from codec.h263 import codes
from codec.h263.bits import INVALID, peek, put, put_symbol, read_symbol
from codec.h263.block_layer import read_block, write_block
from codec.h263.macroblock import INTER, INTRA, SKIPPED, describe, has_block
from codec.h263.motion import read_component, write_component
from codec.h263.quantiser import HIGHEST_QP, LOWEST_QP
from codec.h263.tables import TYPE_INTER, TYPE_INTRA
from codec.jit import inline, step

# A header of under 64 bits, and every level escaped.
MOST_BYTES_PER_MACROBLOCK = 8 + 6 * 64 * 22 // 8


class Context(NamedTuple):
    """What a macroblock's bits depend on."""

    intra_picture: bool
    qp: int
    predicted_x: int
    predicted_y: int


@step
def write_header(buffer: Bytes, position: int, context: Context, macroblock: Record) -> int:
    """Writes all that comes before the blocks, and returns the next position."""
    if not context.intra_picture:
        position = put(buffer, position, int(macroblock.mode == SKIPPED), 1)
        if macroblock.mode == SKIPPED:
            return position
    intra = macroblock.mode == INTRA
    change = macroblock.qp - context.qp
    kind = (TYPE_INTRA if intra else TYPE_INTER) + (change != 0)
    mcbpc = codes.WRITE_MCBPC_I if context.intra_picture else codes.WRITE_MCBPC_P
    position = put_symbol(buffer, position, mcbpc, kind << 2 | macroblock.pattern & 3)
    luma = macroblock.pattern >> 2
    position = put_symbol(buffer, position, codes.WRITE_CBPY, luma if intra else 15 - luma)
    if change:
        position = put_symbol(buffer, position, codes.WRITE_DQUANT, change + 2)
    if not intra:
        position = write_component(buffer, position, macroblock.vx, context.predicted_x)
        position = write_component(buffer, position, macroblock.vy, context.predicted_y)
    return position


@step
def write_blocks(buffer: Bytes, position: int, macroblock: Record, levels: Words) -> int:
    for block in range(6):
        has_events = has_block(macroblock.pattern, block)
        intra = macroblock.mode == INTRA
        position = write_block(buffer, position, levels, 64 * block, intra, has_events)
    return position


@inline
def _read_header(data: Bytes, position: int, context: Context, macroblock: Record) -> int:
    symbol = codes.STUFFING
    while symbol == codes.STUFFING:
        if not context.intra_picture:
            position += 1
            if peek(data, position - 1, 1):
                describe(macroblock, SKIPPED, context.qp, 0, 0, 0)
                return position
        mcbpc = codes.READ_MCBPC_I if context.intra_picture else codes.READ_MCBPC_P
        symbol, position = read_symbol(data, position, mcbpc)
        if position == INVALID:
            return INVALID
    luma, position = read_symbol(data, position, codes.READ_CBPY)
    if position == INVALID:
        return INVALID
    kind, chroma, qp = symbol >> 2, symbol & 3, context.qp
    if kind in (TYPE_INTER + 1, TYPE_INTRA + 1):
        qp = min(max(qp + codes.READ_DQUANT[peek(data, position, 2)], LOWEST_QP), HIGHEST_QP)
        position += 2
    if kind >= TYPE_INTRA:
        describe(macroblock, INTRA, qp, luma << 2 | chroma, 0, 0)
        return position
    vx, position = read_component(data, position, context.predicted_x)
    if position == INVALID:
        return INVALID
    vy, position = read_component(data, position, context.predicted_y)
    describe(macroblock, INTER, qp, (15 - luma) << 2 | chroma, vx, vy)
    return position


@step
def read_macroblock(
    data: Bytes, position: int, context: Context, macroblock: Record, levels: Words
) -> int:
    """Fills `macroblock` and its levels, and returns the next position or INVALID."""
    position = _read_header(data, position, context, macroblock)
    intra = macroblock.mode == INTRA
    for block in range(6):
        has_events = has_block(macroblock.pattern, block)
        if position != INVALID and (intra or has_events):
            position = read_block(data, position, levels, 64 * block, intra, has_events)
    return position
