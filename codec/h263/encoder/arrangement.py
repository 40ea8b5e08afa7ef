"""Rearranges a coded picture's bits for a non-standard `encoder.entropy` mode."""

from functools import partial
from itertools import pairwise

import numpy as np

from codec.base.arrays import Integers, Records
from codec.base.jit import kernel
from codec.h263.entropy.base import Entropy, WrittenSegment
from codec.h263.entropy.body import framed
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.bitstream import SegmentBits
from codec.motion.median_prediction import predict_vector


def rearrange(
    entropy: Entropy,
    syntax: Syntax,
    macroblocks: Records,
    data: bytes,
    segment_starts: list[int],
    bit_positions: Integers,
) -> tuple[tuple[bytes, ...], SegmentBits]:
    """Returns the rearranged segments, and the sizes of their partitions in bits.

    `data` is the picture in the standard code. `segment_starts` gives the byte at which each
    segment begins, and then the end of the last. `bit_positions` is (macroblocks, 4): where in
    `data` a macroblock's type, vectors and blocks begin, and where it ends.
    """
    bits = f"{int.from_bytes(data):0{8 * len(data)}b}"
    macroblock_bits = [
        [bits[start:end] for start, end in pairwise(row)] for row in bit_positions.tolist()
    ]
    differences = np.empty((len(macroblocks), 4, 2), np.int64)
    _find_differences(macroblocks, syntax.grid.columns, differences)
    first_macroblocks = np.searchsorted(macroblocks["segment"], range(len(segment_starts)))
    arranged = []
    for start_byte, (first, end) in zip(segment_starts, pairwise(first_macroblocks), strict=False):
        types, vectors, blocks = zip(*macroblock_bits[first:end], strict=True)
        segment = WrittenSegment(
            syntax, macroblocks[first:end], differences[first:end], types, vectors, blocks
        )
        arranged.append(
            framed(
                bits[8 * start_byte : bit_positions[first, 0]], partial(entropy.arrange, segment)
            )
        )
    segments, sizes = zip(*arranged, strict=True)
    return segments, sizes


@kernel
def _find_differences(macroblocks: Records, columns: int, differences: Integers) -> None:
    """Writes each luma block's motion vector, minus its predictor, into `differences`.

    `differences` is (macroblocks, 4, 2), x then y, in half pixels.
    """
    for index in range(macroblocks.size):
        for block in range(4):
            x, y = predict_vector(macroblocks, index, block, columns)
            differences[index, block, 0] = macroblocks[index].vx[block] - x
            differences[index, block, 1] = macroblocks[index].vy[block] - y
