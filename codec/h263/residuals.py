"""Levels to residual blocks. They depend on no earlier picture, so all trials share them."""

import numpy as np

from codec.arrays import Records, Words
from codec.h263.advanced_intra import add_levels, predict_coefficients
from codec.h263.macroblock import INTRA, has_block, residual_pattern
from codec.h263.quantiser import block_quantiser, dequantise
from codec.h263.scans import from_zigzag
from codec.h263.syntax import Syntax
from codec.jit import kernel, wide
from codec.pixels.transform import inverse_transform
from codec.pixels.vectors import convert, load, store


def residuals_of(syntax: Syntax, field: Records, levels: Words) -> Words:
    """The blocks that have a residual, end to end. Sets each macroblock's `first_block`."""
    residuals = np.empty(levels.size, np.int16)
    coefficients = np.empty(levels.size if syntax.advanced_intra else 0, np.int16)
    return residuals[: 64 * _fill(syntax, field, levels, coefficients, residuals)].copy()


@kernel
def _fill(
    syntax: Syntax, field: Records, levels: Words, coefficients: Words, residuals: Words
) -> int:
    count = 0
    for index in range(field.size):
        macroblock, sent = field[index], levels[index]
        macroblock.first_block = count
        intra = macroblock.mode == INTRA
        for block in range(6):
            if not has_block(residual_pattern(macroblock), block):
                continue
            qp = block_quantiser(syntax.modified_quantiser, wide(macroblock.qp), block)
            if intra and syntax.advanced_intra:
                at = 64 * (6 * index + block)
                predict_coefficients(coefficients, field, index, syntax.grid.columns, block)
                add_levels(coefficients, at, sent, 64 * block, qp, wide(macroblock.direction))
                values = convert(load(coefficients, at, 64), np.int32)
            else:
                raster = convert(from_zigzag(load(sent, 64 * block, 64)), np.int32)
                values = dequantise(raster, qp, intra)
            store(residuals, 64 * count, convert(inverse_transform(values), np.int16))
            count += 1
    return count
