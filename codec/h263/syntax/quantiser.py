"""The quantiser: how it changes, and what levels stand for (H.263, 5.3.6, 6.2 and Annex T)."""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, step
from codec.dsp.vectors import Vector, clip, load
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
    """Under Annex T, which `modified` stands for here, chroma has a finer quantiser."""
    return int(_CHROMA_QP[qp]) if modified and block >= 4 else qp


@step
def nearest_quantiser(modified: bool, previous: int, wanted: int) -> int:
    """The nearest to `wanted` that DQUANT can reach. Under Annex T, short codes are preferred."""
    if not modified:
        return min(max(wanted, previous - 2), previous + 2)
    nearest = previous
    for code in range(2):
        other = previous + _MODIFIED_CHANGES[previous, code]
        if abs(other - wanted) < abs(nearest - wanted):
            nearest = other
    return nearest if abs(nearest - wanted) <= 1 else wanted


@step
def change_code(modified: bool, previous: int, qp: int) -> tuple[int, int]:
    """DQUANT and its length."""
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
def write_change(buffer: Bytes, position: int, modified: bool, previous: int, qp: int) -> int:
    code, length = change_code(modified, previous, qp)
    return put(buffer, position, code, length)


@step
def read_change(data: Bytes, position: int, modified: bool, previous: int) -> tuple[int, int]:
    """The new quantiser and the position after DQUANT, which may be INVALID."""
    code = peek(data, position, 2)
    if not modified:
        return min(max(previous + _CHANGES[code], LOWEST_QP), HIGHEST_QP), position + 2
    if code >= 2:
        return previous + _MODIFIED_CHANGES[previous, code - 2], position + 2
    qp = peek(data, position, 6)
    return qp, position + 6 if qp else INVALID


@inline
def with_dc(block: Vector, dc: Vector) -> Vector:
    """`block` with the first lane of `dc`."""
    return block + (dc - block) * load(_DC_LANE, 0, 64)


@inline
def dead_zone(qp: int) -> int:
    """A level L above zero stands for 2 QP L plus this, the odd number at or below QP."""
    return (qp - 1) | 1


@inline
def dequantise(levels: Vector, qp: int, intra: bool) -> Vector:
    """Coefficients for 64 int32 levels, the DC first. Annex I has a rule of its own."""
    coefficients = clip(levels * (2 * qp) + clip(levels, -1, 1) * dead_zone(qp), -2048, 2047)
    return with_dc(coefficients, levels * 8) if intra else coefficients
