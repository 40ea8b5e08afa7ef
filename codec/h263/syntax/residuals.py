"""Dequantises levels and inverse-transforms them into residual blocks.

Residuals depend on no earlier picture, so all trials can share them. They are stored in a flat
int16 array, 64 pixels to a block, with only the blocks that have a residual. A macroblock's
`first_block` says where its own begin.
"""

import numpy as np

from codec.base.arrays import Flags, Int16s, Records
from codec.base.jit import kernel, subroutine, wide
from codec.dsp.simd import convert, load, store
from codec.dsp.transform import inverse_transform
from codec.h263.syntax.advanced_intra import add_levels, predict_coefficients
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.quantiser import block_quantiser, dequantise
from codec.h263.syntax.scans import from_zigzag
from codec.model.macroblock import INTRA, has_block, residual_pattern

_NO_COEFFICIENTS = np.empty(0, np.int16)


def residuals_of(syntax: Syntax, macroblocks: Records, levels: Int16s) -> Int16s:
    """Returns a picture's residual blocks, and sets each macroblock's `first_block` in place.

    `levels` is (macroblocks, 384), in scan order.
    """
    residuals = np.empty(levels.size, np.int16)
    coefficients = np.empty(levels.size, np.int16) if syntax.advanced_intra else _NO_COEFFICIENTS
    blocks = _transform_picture(residuals, syntax, macroblocks, levels, coefficients)
    return residuals[: 64 * blocks].copy()


def append_residuals(
    residuals: Int16s,
    start: int,
    syntax: Syntax,
    macroblock_info: Records,
    levels: Int16s,
    wanted: Flags,
) -> int:
    """Writes the residuals of several versions of a picture from `residuals[start]` on.

    `macroblock_info` and `wanted` are (versions, macroblocks), and `levels` is (versions,
    macroblocks, 384). Only the `wanted` macroblocks are transformed, and have their `first_block`
    set. Returns the index after the last value written.
    """
    coefficients = np.empty(levels[0].size, np.int16) if syntax.advanced_intra else _NO_COEFFICIENTS
    return 64 * _append(
        residuals, start // 64, syntax, macroblock_info, levels, wanted, coefficients
    )


@subroutine
def transform_blocks(
    residuals: Int16s,
    syntax: Syntax,
    macroblocks: Records,
    index: int,
    levels: Int16s,
    coefficients: Int16s,
) -> int:
    """Writes the residual blocks of macroblock `index` to `residuals`, from its `first_block` on.

    `levels` is that macroblock's 384 levels in scan order. Under Annex I, `coefficients` holds the
    picture's intra coefficients, and is updated in place. Returns the number of the next free
    block.
    """
    macroblock = macroblocks[index]
    next_block = wide(macroblock.first_block)
    intra = macroblock.mode == INTRA
    for block in range(6):
        if not has_block(residual_pattern(macroblock), block):
            continue
        qp = block_quantiser(syntax.modified_quantiser, wide(macroblock.qp), block)
        if intra and syntax.advanced_intra:
            at = 64 * (6 * index + block)
            predict_coefficients(coefficients, macroblocks, index, syntax.grid.columns, block)
            add_levels(coefficients, at, levels, 64 * block, qp, wide(macroblock.direction))
            values = convert(load(coefficients, at, 64), np.int32)
        else:
            raster = convert(from_zigzag(load(levels, 64 * block, 64)), np.int32)
            values = dequantise(raster, qp, intra)
        store(residuals, 64 * next_block, convert(inverse_transform(values), np.int16))
        next_block += 1
    return next_block


@kernel
def _transform_picture(
    residuals: Int16s, syntax: Syntax, macroblocks: Records, levels: Int16s, coefficients: Int16s
) -> int:
    """Does the work of `residuals_of`, and returns the number of blocks written."""
    blocks = 0
    for index in range(macroblocks.size):
        macroblocks[index].first_block = blocks
        blocks = transform_blocks(
            residuals, syntax, macroblocks, index, levels[index], coefficients
        )
    return blocks


@kernel
def _append(
    residuals: Int16s,
    next_block: int,
    syntax: Syntax,
    macroblock_info: Records,
    levels: Int16s,
    wanted: Flags,
    coefficients: Int16s,
) -> int:
    """Does the work of `append_residuals`, counting in blocks. Returns the next free block."""
    for row in range(len(macroblock_info)):
        macroblocks = macroblock_info[row]
        for index in range(macroblocks.size):
            if wanted[row, index]:
                macroblocks[index].first_block = next_block
                macroblock_levels = levels[row, index]
                next_block = transform_blocks(
                    residuals, syntax, macroblocks, index, macroblock_levels, coefficients
                )
    return next_block
