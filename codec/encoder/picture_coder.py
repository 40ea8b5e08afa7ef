"""Codes a picture's macroblocks in order, and cuts the bits into segments."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from codec.arrays import Bytes, Floats, Integers, Records, Words
from codec.encoder.macroblock_coder import Brief, Slot, choose_mode
from codec.h263.gob_layer import align, write_gob_header
from codec.h263.macroblock import LEVELS_PER_MACROBLOCK, MACROBLOCK
from codec.h263.macroblock_layer import (
    MOST_BYTES_PER_MACROBLOCK,
    Context,
    write_blocks,
    write_header,
)
from codec.h263.motion import predict_vector
from codec.h263.picture_layer import PictureHeader
from codec.jit import kernel
from codec.rate.macroblock_layer import count_macroblock


class CodedPicture(NamedTuple):
    segments: tuple[bytes, ...]
    macroblocks: Records
    levels: Words

    @property
    def bits(self) -> int:
        return 8 * sum(map(len, self.segments))


def code_picture(
    header: PictureHeader, brief: Brief, model: Records, deviations: Floats
) -> CodedPicture:
    """`model` supplies the quantisers, beginning with the header's."""
    count = brief.grid.macroblocks
    macroblocks = np.zeros(count, MACROBLOCK)
    levels = np.empty((count, LEVELS_PER_MACROBLOCK), np.int16)
    buffer = np.empty((count + 1) * MOST_BYTES_PER_MACROBLOCK, np.uint8)
    header_bits = [int(bit) for bit in header.bits()]
    header_bytes = np.packbits(header_bits)
    buffer[: len(header_bytes)] = header_bytes
    cuts = np.zeros(count + 1, np.int64)
    segments = _code_macroblocks(
        brief, model, deviations, macroblocks, levels, buffer, len(header_bits), cuts
    )
    pieces = tuple(buffer[start:end].tobytes() for start, end in pairwise(cuts[: segments + 1]))
    return CodedPicture(pieces, macroblocks, levels)


@kernel
def _code_macroblocks(
    brief: Brief,
    models: Records,
    deviations: Floats,
    macroblocks: Records,
    levels: Words,
    buffer: Bytes,
    position: int,
    cuts: Integers,
) -> int:
    """Returns the count of segments. Segment i lies between bytes `cuts[i]` and `cuts[i + 1]`."""
    model, grid = models[0], brief.grid
    qp, segments, counted = model.qp, 1, 0
    for index in range(macroblocks.size):
        first, macroblock = brief.segment_start[index], macroblocks[index]
        if index == first and index > 0:
            position, qp = align(position), model.qp
            cuts[segments] = position >> 3
            segments += 1
            position = write_gob_header(buffer, position, index // grid.per_gob, brief.intra, qp)
        predicted_x, predicted_y = predict_vector(macroblocks, index, grid.columns, first)
        context = Context(brief.intra, qp, predicted_x, predicted_y)
        within_dquant = min(max(model.qp, qp - 2), qp + 2)
        slot = Slot(index, within_dquant, context, buffer, position)
        choose_mode(brief, slot, macroblock, levels[index])
        blocks = write_header(buffer, position, context, macroblock)
        position, qp = write_blocks(buffer, blocks, macroblock, levels[index]), macroblock.qp
        if model.adaptive:
            count_macroblock(model, deviations, index, qp, position - counted, position - blocks)
            counted = position
    cuts[segments] = align(position) >> 3
    return segments
