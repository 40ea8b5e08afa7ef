"""Rearranges a coded picture's bits, for an entropy mode outside the standard."""

from functools import partial
from itertools import pairwise

import numpy as np

from codec.base.arrays import Integers, Records
from codec.base.jit import kernel
from codec.h263.entropy.base import Entropy, Written
from codec.h263.entropy.body import framed
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.bitstream import SegmentBits
from codec.motion.median_prediction import predict_vector


def rearrange(
    entropy: Entropy,
    syntax: Syntax,
    macroblocks: Records,
    data: bytes,
    cuts: list[int],
    marks: Integers,
) -> tuple[tuple[bytes, ...], SegmentBits]:
    """The segments, and their partitions.

    In `data`, segments begin at the bytes `cuts`. A macroblock's `marks` are the bits at which its
    type, its vectors and its blocks begin, and at which it ends.
    """
    bits = f"{int.from_bytes(data):0{8 * len(data)}b}"
    macroblock_info = [[bits[start:end] for start, end in pairwise(row)] for row in marks.tolist()]
    differences = np.empty((len(macroblocks), 4, 2), np.int64)
    _find_differences(macroblocks, syntax.grid.columns, differences)
    firsts = np.searchsorted(macroblocks["segment"], range(len(cuts)))
    made = []
    for cut, (first, end) in zip(cuts, pairwise(firsts), strict=False):
        types, vectors, blocks = zip(*macroblock_info[first:end], strict=True)
        segment = Written(
            syntax, macroblocks[first:end], differences[first:end], types, vectors, blocks
        )
        made.append(framed(bits[8 * cut : marks[first, 0]], partial(entropy.arrange, segment)))
    segments, sizes = zip(*made, strict=True)
    return segments, sizes


@kernel
def _find_differences(macroblocks: Records, columns: int, differences: Integers) -> None:
    for index in range(macroblocks.size):
        for block in range(4):
            x, y = predict_vector(macroblocks, index, block, columns)
            differences[index, block, 0] = macroblocks[index].vx[block] - x
            differences[index, block, 1] = macroblocks[index].vy[block] - y
