"""Levels to residual blocks. They depend on no earlier picture, so all trials share them."""

import numpy as np

from codec.base.arrays import Flags, Records, Words
from codec.base.jit import kernel, step, wide
from codec.dsp.transform import inverse_transform
from codec.dsp.vectors import convert, load, store
from codec.h263.syntax.advanced_intra import add_levels, predict_coefficients
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.quantiser import block_quantiser, dequantise
from codec.h263.syntax.scans import from_zigzag
from codec.model.macroblock import INTRA, has_block, residual_pattern


def residuals_of(syntax: Syntax, macroblocks: Records, levels: Words) -> Words:
    """The blocks that have a residual, end to end. Sets each macroblock's `first_block`."""
    residuals, wanted = np.empty(levels.size, np.int16), np.ones((1, len(macroblocks)), np.bool_)
    end = append_residuals(
        residuals, 0, syntax, macroblocks[np.newaxis], levels[np.newaxis], wanted
    )
    return residuals[:end].copy()


def append_residuals(
    residuals: Words,
    start: int,
    syntax: Syntax,
    macroblock_info: Records,
    levels: Words,
    wanted: Flags,
) -> int:
    """The same for the `wanted` macroblocks of several fields, from `start` on. Returns the end."""
    coefficients = np.empty(levels[0].size if syntax.advanced_intra else 0, np.int16)
    return 64 * _append(
        residuals, start // 64, syntax, macroblock_info, levels, wanted, coefficients
    )


@step
def transform_blocks(
    residuals: Words,
    syntax: Syntax,
    macroblocks: Records,
    index: int,
    sent: Words,
    coefficients: Words,
) -> int:
    """A macroblock's residuals, from its `first_block` on. Returns the block after its last."""
    macroblock = macroblocks[index]
    count, intra = wide(macroblock.first_block), macroblock.mode == INTRA
    for block in range(6):
        if not has_block(residual_pattern(macroblock), block):
            continue
        qp = block_quantiser(syntax.modified_quantiser, wide(macroblock.qp), block)
        if intra and syntax.advanced_intra:
            at = 64 * (6 * index + block)
            predict_coefficients(coefficients, macroblocks, index, syntax.grid.columns, block)
            add_levels(coefficients, at, sent, 64 * block, qp, wide(macroblock.direction))
            values = convert(load(coefficients, at, 64), np.int32)
        else:
            raster = convert(from_zigzag(load(sent, 64 * block, 64)), np.int32)
            values = dequantise(raster, qp, intra)
        store(residuals, 64 * count, convert(inverse_transform(values), np.int16))
        count += 1
    return count


@kernel
def _append(
    residuals: Words,
    count: int,
    syntax: Syntax,
    macroblock_info: Records,
    levels: Words,
    wanted: Flags,
    coefficients: Words,
) -> int:
    for row in range(len(macroblock_info)):
        macroblocks = macroblock_info[row]
        for index in range(macroblocks.size):
            if wanted[row, index]:
                macroblocks[index].first_block, sent = count, levels[row, index]
                count = transform_blocks(residuals, syntax, macroblocks, index, sent, coefficients)
    return count
