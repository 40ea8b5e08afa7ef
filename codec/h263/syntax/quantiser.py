"""Codes changes of QP (DQUANT), and dequantises levels (H.263, 5.3.6, 6.2 and Annex T).

Throughout, `modified` says whether Annex T, modified quantisation, is on, and `previous` is the QP
before the change.
"""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, subroutine
from codec.dsp.simd import Vector, clip, load
from codec.h263.syntax import tables
from codec.h263.syntax.bits import INVALID, peek, put
from codec.h263.syntax.codes import by_quantiser

LOWEST_QP = 1
HIGHEST_QP = 31

_CHROMA_QP = by_quantiser(tables.CHROMA_QUANT)
_CHANGES = np.array(tables.DQUANT)
_MODIFIED_CHANGES = np.array(
    [
        next(changes for most, changes in tables.MODIFIED_DQUANT.items() if qp <= most)
        for qp in range(HIGHEST_QP + 1)
    ]
)
_DC_LANE = (np.arange(64) == 0).astype(np.int32)


@inline
def block_quantiser(modified: bool, qp: int, block: int) -> int:
    """Returns the QP of block 0 to 5 of a macroblock. Under Annex T, chroma has a finer one."""
    return int(_CHROMA_QP[qp]) if modified and block >= 4 else qp


@subroutine
def nearest_quantiser(modified: bool, previous: int, wanted: int) -> int:
    """Returns the QP nearest to `wanted` that DQUANT can reach from `previous`.

    Annex T can reach any QP, but no change or a two-bit code is preferred if it comes within one of
    `wanted`.
    """
    if not modified:
        return min(max(wanted, previous - 2), previous + 2)
    nearest = previous
    for code in range(2):
        other = previous + _MODIFIED_CHANGES[previous, code]
        if abs(other - wanted) < abs(nearest - wanted):
            nearest = other
    return nearest if abs(nearest - wanted) <= 1 else wanted


@subroutine
def dquant_code(modified: bool, previous: int, qp: int) -> tuple[int, int]:
    """Returns the DQUANT word that changes `previous` to `qp`, and its length in bits."""
    if modified:
        for code in range(2):
            if previous + _MODIFIED_CHANGES[previous, code] == qp:
                return 2 + code, 2
        return qp, 6
    code = 0
    while code < 3 and previous + _CHANGES[code] != qp:
        code += 1
    return code, 2


@inline
def write_dquant(buffer: Bytes, position: int, modified: bool, previous: int, qp: int) -> int:
    """Writes DQUANT into `buffer`, and returns the next position."""
    code, length = dquant_code(modified, previous, qp)
    return put(buffer, position, code, length)


@subroutine
def read_dquant(data: Bytes, position: int, modified: bool, previous: int) -> tuple[int, int]:
    """Returns the new QP and the position after DQUANT, which may be INVALID."""
    code = peek(data, position, 2)
    if not modified:
        return min(max(previous + _CHANGES[code], LOWEST_QP), HIGHEST_QP), position + 2
    if code >= 2:
        return previous + _MODIFIED_CHANGES[previous, code - 2], position + 2
    qp = peek(data, position, 6)
    return qp, position + 6 if qp else INVALID


@inline
def with_dc(block: Vector, dc: Vector) -> Vector:
    """Returns the 64 values of `block` with the first, the DC, replaced by the first of `dc`."""
    return block + (dc - block) * load(_DC_LANE, 0, 64)


@inline
def dead_zone(qp: int) -> int:
    """Returns the reconstruction offset, which is the largest odd number not above QP.

    A positive level L is reconstructed as 2 × QP × L plus this offset.
    """
    return (qp - 1) | 1


@inline
def dequantise(levels: Vector, qp: int, intra: bool) -> Vector:
    """Returns the coefficients for a block of 64 int32 levels, of which the DC is the first.

    Intra blocks under Annex I follow a different rule, which is in `advanced_intra.py`.
    """
    coefficients = clip(levels * (2 * qp) + clip(levels, -1, 1) * dead_zone(qp), -2048, 2047)
    return with_dc(coefficients, levels * 8) if intra else coefficients
