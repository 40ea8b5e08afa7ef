"""Prediction plus residual, for every macroblock that a receiver has."""

from codec.arrays import Bytes, Flags, Record, Records, Words
from codec.concealment.base import LOST
from codec.h263.formats import Grid, place_at
from codec.h263.macroblock import INTRA, has_block, residual_pattern
from codec.h263.parser import MISSING
from codec.jit import inline, kernel
from codec.pixels.blocks import Place, add_residual, block_position, fill_macroblock
from codec.pixels.prediction import predict_macroblock


@inline
def _reconstruct_macroblock(
    current: Bytes, previous: Bytes, place: Place, macroblock: Record, residuals: Words
) -> None:
    if macroblock.mode == INTRA:
        fill_macroblock(current, place, 0)
    else:
        predict_macroblock(current, previous, place, int(macroblock.vx), int(macroblock.vy))
    pattern = residual_pattern(macroblock)
    if pattern:
        start = 64 * macroblock.first_block
        for block in range(6):
            if has_block(pattern, block):
                at, stride = block_position(place, block)
                add_residual(current, at, stride, residuals, start)
                start += 64


@kernel
def reconstruct(
    current: Bytes,
    previous: Bytes,
    motion: Records,
    columns: int,
    arrived: Flags,
    segment_of: Words,
    macroblocks: Records,
    residuals: Words,
) -> None:
    """Fills `current` and `motion`. Like `previous` and `arrived`, they have a row a receiver."""
    grid = Grid(columns, macroblocks.size // columns, 0)
    for receiver in range(len(current)):
        picture, reference = current[receiver], previous[receiver]
        for row in range(grid.rows):
            for column in range(columns):
                index = row * columns + column
                macroblock, known = macroblocks[index], motion[receiver, index]
                if segment_of[index] != MISSING and arrived[receiver, segment_of[index]]:
                    known.mode, known.vx, known.vy = macroblock.mode, macroblock.vx, macroblock.vy
                    place = place_at(grid, row, column)
                    _reconstruct_macroblock(picture, reference, place, macroblock, residuals)
                else:
                    known.mode, known.vx, known.vy = LOST, 0, 0
