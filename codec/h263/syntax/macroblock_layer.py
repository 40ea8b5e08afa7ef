"""One macroblock in the bitstream (H.263, 5.3).

`macroblocks` are the whole picture's, and `qp` is the quantiser before this one's. A reader returns
the next position, or INVALID.
"""

from codec.base.arrays import Bytes, Record, Records, Words
from codec.base.jit import inline, step, wide
from codec.dsp.prediction import Motion
from codec.h263.syntax import codes
from codec.h263.syntax.bits import INVALID, peek, put, put_symbol, read_symbol
from codec.h263.syntax.block_layer import read_block, write_block
from codec.h263.syntax.motion import read_motion, read_reference, write_motion, write_reference
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.quantiser import change_code, read_change, write_change
from codec.h263.syntax.tables import MCBPC_STUFFING, TYPES_INTER, TYPES_INTER4V, TYPES_INTRA
from codec.model.macroblock import (
    INTER,
    INTER4V,
    INTRA,
    SKIPPED,
    STILL,
    has_block,
    motion_of,
    set_block_motion,
    set_motion,
)
from codec.motion.median_prediction import predict_vector

# A header with four long vectors, and every level escaped and extended.
MOST_BYTES_PER_MACROBLOCK = 40 + 6 * 64 * 33 // 8

_STUFFING_BITS = len(MCBPC_STUFFING)


@inline
def _mcbpc(syntax: Syntax, mode: int, pattern: int, changes_qp: bool) -> int:
    types = TYPES_INTRA if mode == INTRA else TYPES_INTER4V if mode == INTER4V else TYPES_INTER
    symbol = types[int(changes_qp)] << 2 | pattern & 3
    return wide(codes.WRITE_MCBPC_I[symbol] if syntax.intra else codes.WRITE_MCBPC_P[symbol])


@inline
def _complemented(syntax: Syntax, mode: int, chroma: int) -> int:
    """The mask that turns CBPY's symbol into the luma pattern, and back."""
    return 0 if mode == INTRA or (syntax.alternative_inter and chroma == 3) else 15


@inline
def _cbpy(syntax: Syntax, mode: int, pattern: int) -> int:
    return wide(codes.WRITE_CBPY[pattern >> 2 ^ _complemented(syntax, mode, pattern & 3)])


@inline
def pattern_bits(syntax: Syntax, mode: int, pattern: int, qp: int, new_qp: int) -> int:
    """The bits of COD, MCBPC, CBPY and DQUANT."""
    bits = int(not syntax.intra) + (_cbpy(syntax, mode, pattern) & 0xFF)
    if new_qp != qp:
        bits += change_code(syntax.modified_quantiser, qp, new_qp)[1]
    return bits + (_mcbpc(syntax, mode, pattern, new_qp != qp) & 0xFF)


@inline
def vector_count(mode: int) -> int:
    return 4 if mode == INTER4V else int(mode == INTER)


@step
def write_type(buffer: Bytes, position: int, syntax: Syntax, qp: int, macroblock: Record) -> int:
    """Writes from COD to DQUANT, and returns the next position."""
    mode, pattern, new_qp = wide(macroblock.mode), wide(macroblock.pattern), wide(macroblock.qp)
    if not syntax.intra:
        position = put(buffer, position, int(mode == SKIPPED), 1)
    if mode == SKIPPED:
        return write_reference(buffer, position, syntax.references, wide(macroblock.reference[0]))
    entry = _mcbpc(syntax, mode, pattern, new_qp != qp)
    position = put(buffer, position, entry >> 8, entry & 0xFF)
    if mode == INTRA and syntax.advanced_intra:
        position = put_symbol(buffer, position, codes.WRITE_INTRA_MODE, wide(macroblock.direction))
    entry = _cbpy(syntax, mode, pattern)
    position = put(buffer, position, entry >> 8, entry & 0xFF)
    if new_qp != qp:
        position = write_change(buffer, position, syntax.modified_quantiser, qp, new_qp)
    return position


@step
def write_vectors(
    buffer: Bytes, position: int, syntax: Syntax, macroblocks: Records, index: int
) -> int:
    macroblock = macroblocks[index]
    for block in range(vector_count(wide(macroblock.mode))):
        x, y = predict_vector(macroblocks, index, block, syntax.grid.columns)
        position = write_motion(buffer, position, syntax, motion_of(macroblock, block), x, y)
    return position


@step
def write_blocks(
    buffer: Bytes, position: int, syntax: Syntax, macroblock: Record, levels: Words
) -> int:
    intra = macroblock.mode == INTRA
    for block in range(6):
        has_events = has_block(wide(macroblock.pattern), block)
        if intra or has_events:
            position = write_block(buffer, position, syntax, levels, 64 * block, intra, has_events)
    return position


@inline
def skip_stuffing(data: Bytes, position: int, syntax: Syntax) -> int:
    """In a P picture, each word of stuffing follows a COD of zero."""
    length = _STUFFING_BITS + int(not syntax.intra)
    while peek(data, position, length) == 1:
        position += length
    return position


@step
def _read_pattern(data: Bytes, position: int, syntax: Syntax, qp: int, macroblock: Record) -> int:
    """From MCBPC to DQUANT."""
    mcbpc = codes.READ_MCBPC_I if syntax.intra else codes.READ_MCBPC_P
    symbol, position = read_symbol(data, position, mcbpc)
    if position == INVALID or symbol == codes.STUFFING:
        return INVALID
    kind, chroma = symbol >> 2, symbol & 3
    mode = INTRA if kind in TYPES_INTRA else INTER4V if kind in TYPES_INTER4V else INTER
    if mode == INTRA and syntax.advanced_intra:
        macroblock.direction, position = read_symbol(data, position, codes.READ_INTRA_MODE)
    luma, position = read_symbol(data, position, codes.READ_CBPY)
    macroblock.mode = mode
    macroblock.pattern = (luma ^ _complemented(syntax, mode, chroma)) << 2 | chroma
    if position != INVALID and kind in (TYPES_INTER[1], TYPES_INTRA[1], TYPES_INTER4V[1]):
        macroblock.qp, position = read_change(data, position, syntax.modified_quantiser, qp)
    return position


@step
def read_vectors(
    data: Bytes, position: int, syntax: Syntax, macroblocks: Records, index: int
) -> int:
    macroblock = macroblocks[index]
    for block in range(vector_count(wide(macroblock.mode))):
        if position == INVALID:
            break
        x, y = predict_vector(macroblocks, index, block, syntax.grid.columns)
        motion, position = read_motion(data, position, syntax, x, y)
        for later in range(block, 4):
            set_block_motion(macroblock, later, motion)
    return position


@step
def read_type(data: Bytes, position: int, syntax: Syntax, qp: int, macroblock: Record) -> int:
    """What `write_type` wrote. Four vectors need no annex here, for FFmpeg sends them so."""
    macroblock.qp, macroblock.pattern, macroblock.direction = qp, 0, 0
    set_motion(macroblock, STILL)
    if not syntax.intra:
        position += 1
        if peek(data, position - 1, 1):
            macroblock.mode = SKIPPED
            reference, position = read_reference(data, position, syntax.references)
            set_motion(macroblock, Motion(0, 0, reference))
            return position
    return _read_pattern(data, position, syntax, qp, macroblock)


@step
def read_blocks(
    data: Bytes, position: int, syntax: Syntax, macroblock: Record, levels: Words
) -> int:
    intra = macroblock.mode == INTRA
    for block in range(6):
        has_events = has_block(wide(macroblock.pattern), block)
        if position != INVALID and (intra or has_events):
            position = read_block(data, position, syntax, levels, 64 * block, intra, has_events)
    return position
