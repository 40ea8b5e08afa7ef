"""Levels to residual blocks. They depend on no earlier picture, so all trials share them."""

import numpy as np

from codec.arrays import Records, Words
from codec.h263.macroblock import INTRA, has_block, residual_pattern
from codec.h263.quantiser import dequantise, to_raster
from codec.jit import kernel
from codec.pixels.transform import inverse_transform
from codec.pixels.vectors import convert, load, store


def residuals_of(macroblocks: Records, levels: Words) -> Words:
    """The blocks that have a residual, end to end. Sets each macroblock's `first_block`."""
    residuals = np.empty(levels.size, np.int16)
    return residuals[: 64 * _fill(macroblocks, levels, residuals)].copy()


@kernel
def _fill(macroblocks: Records, levels: Words, residuals: Words) -> int:
    count = 0
    for index in range(macroblocks.size):
        macroblock = macroblocks[index]
        macroblock.first_block = count
        for block in range(6):
            if has_block(residual_pattern(macroblock), block):
                sent = convert(to_raster(load(levels[index], 64 * block, 64)), np.int32)
                coefficients = dequantise(sent, int(macroblock.qp), macroblock.mode == INTRA)
                store(residuals, 64 * count, convert(inverse_transform(coefficients), np.int16))
                count += 1
    return count
