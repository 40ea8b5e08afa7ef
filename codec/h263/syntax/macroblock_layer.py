"""The macroblock layer: writes and reads one macroblock (H.263, 5.3).

Throughout, `macroblocks` has a record for each macroblock of the picture, `levels` is one
macroblock's 6 × 64 levels in scan order, and `qp` is the quantiser in force before this macroblock.
A `position` counts bits. A writer writes into `buffer` and returns the next position. A reader
fills the macroblock's record or its `levels` in place, and returns the next position or INVALID.
"""

from codec.base.arrays import Bytes, Int16s, Record, Records
from codec.base.jit import inline, subroutine, wide
from codec.dsp.prediction import Motion
from codec.h263.syntax import codes
from codec.h263.syntax.bits import INVALID, peek, put, put_symbol, read_symbol
from codec.h263.syntax.block_layer import read_block, write_block
from codec.h263.syntax.motion import read_motion, read_reference, write_motion, write_reference
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.quantiser import dquant_code, read_dquant, write_dquant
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

# The worst case is a header with four long vectors, and an extended escape code for every level.
MAX_BYTES_PER_MACROBLOCK = 40 + 6 * 64 * 33 // 8

_STUFFING_BITS = len(MCBPC_STUFFING)


@inline
def _mcbpc(syntax: Syntax, mode: int, pattern: int, changes_qp: bool) -> int:
    """Returns the MCBPC code word as `word << 8 | length`."""
    types = TYPES_INTRA if mode == INTRA else TYPES_INTER4V if mode == INTER4V else TYPES_INTER
    symbol = types[int(changes_qp)] << 2 | pattern & 3
    return wide(codes.WRITE_MCBPC_I[symbol] if syntax.intra else codes.WRITE_MCBPC_P[symbol])


@inline
def _cbpy_mask(syntax: Syntax, mode: int, chroma: int) -> int:
    """Returns the XOR mask that turns the CBPY symbol into the luma pattern, and back."""
    return 0 if mode == INTRA or (syntax.alternative_inter and chroma == 3) else 15


@inline
def _cbpy(syntax: Syntax, mode: int, pattern: int) -> int:
    """Returns the CBPY code word as `word << 8 | length`."""
    return wide(codes.WRITE_CBPY[pattern >> 2 ^ _cbpy_mask(syntax, mode, pattern & 3)])


@inline
def pattern_bits(syntax: Syntax, mode: int, pattern: int, qp: int, new_qp: int) -> int:
    """Returns the bits that COD, MCBPC, CBPY and DQUANT take in a macroblock that is coded."""
    bits = int(not syntax.intra) + (_cbpy(syntax, mode, pattern) & 0xFF)
    if new_qp != qp:
        bits += dquant_code(syntax.modified_quantiser, qp, new_qp)[1]
    return bits + (_mcbpc(syntax, mode, pattern, new_qp != qp) & 0xFF)


@inline
def vector_count(mode: int) -> int:
    """Returns how many motion vectors a macroblock of this mode sends: 0, 1 or 4."""
    return 4 if mode == INTER4V else int(mode == INTER)


@subroutine
def write_type(buffer: Bytes, position: int, syntax: Syntax, qp: int, macroblock: Record) -> int:
    """Writes the macroblock's fields from COD to DQUANT.

    With several reference pictures, a skipped macroblock's COD is followed by its reference index.
    """
    mode = wide(macroblock.mode)
    pattern = wide(macroblock.pattern)
    new_qp = wide(macroblock.qp)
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
        position = write_dquant(buffer, position, syntax.modified_quantiser, qp, new_qp)
    return position


@subroutine
def write_vectors(
    buffer: Bytes, position: int, syntax: Syntax, macroblocks: Records, index: int
) -> int:
    """Writes the motion vectors of macroblock `index`, each against its median predictor."""
    macroblock = macroblocks[index]
    for block in range(vector_count(wide(macroblock.mode))):
        x, y = predict_vector(macroblocks, index, block, syntax.grid.columns)
        position = write_motion(buffer, position, syntax, motion_of(macroblock, block), x, y)
    return position


@subroutine
def write_blocks(
    buffer: Bytes, position: int, syntax: Syntax, macroblock: Record, levels: Int16s
) -> int:
    """Writes the macroblock's coded blocks. All six are written for an intra macroblock."""
    intra = macroblock.mode == INTRA
    for block in range(6):
        has_events = has_block(wide(macroblock.pattern), block)
        if intra or has_events:
            position = write_block(buffer, position, syntax, levels, 64 * block, intra, has_events)
    return position


@inline
def skip_stuffing(data: Bytes, position: int, syntax: Syntax) -> int:
    """Returns the position after any MCBPC stuffing, which in a P picture follows a COD of 0."""
    length = _STUFFING_BITS + int(not syntax.intra)
    while peek(data, position, length) == 1:
        position += length
    return position


@subroutine
def _read_pattern(data: Bytes, position: int, syntax: Syntax, qp: int, macroblock: Record) -> int:
    """Reads the fields from MCBPC to DQUANT into `macroblock`."""
    mcbpc = codes.READ_MCBPC_I if syntax.intra else codes.READ_MCBPC_P
    symbol, position = read_symbol(data, position, mcbpc)
    if position == INVALID or symbol == codes.STUFFING:
        return INVALID
    mb_type = symbol >> 2
    chroma = symbol & 3
    mode = INTRA if mb_type in TYPES_INTRA else INTER4V if mb_type in TYPES_INTER4V else INTER
    if mode == INTRA and syntax.advanced_intra:
        macroblock.direction, position = read_symbol(data, position, codes.READ_INTRA_MODE)
    luma, position = read_symbol(data, position, codes.READ_CBPY)
    macroblock.mode = mode
    macroblock.pattern = (luma ^ _cbpy_mask(syntax, mode, chroma)) << 2 | chroma
    if position != INVALID and mb_type in (TYPES_INTER[1], TYPES_INTRA[1], TYPES_INTER4V[1]):
        macroblock.qp, position = read_dquant(data, position, syntax.modified_quantiser, qp)
    return position


@subroutine
def read_vectors(
    data: Bytes, position: int, syntax: Syntax, macroblocks: Records, index: int
) -> int:
    """Reads the motion vectors of macroblock `index`, whose mode must have been read already."""
    macroblock = macroblocks[index]
    for block in range(vector_count(wide(macroblock.mode))):
        if position == INVALID:
            break
        x, y = predict_vector(macroblocks, index, block, syntax.grid.columns)
        motion, position = read_motion(data, position, syntax, x, y)
        for later in range(block, 4):
            set_block_motion(macroblock, later, motion)
    return position


@subroutine
def read_type(data: Bytes, position: int, syntax: Syntax, qp: int, macroblock: Record) -> int:
    """Reads what `write_type` wrote into `macroblock`, and resets its motion vectors to zero.

    The four-vector mode is accepted here without the annexes that allow it, because FFmpeg sends it
    that way.
    """
    macroblock.qp = qp
    macroblock.pattern = 0
    macroblock.direction = 0
    set_motion(macroblock, STILL)
    if not syntax.intra:
        position += 1
        if peek(data, position - 1, 1):
            macroblock.mode = SKIPPED
            reference, position = read_reference(data, position, syntax.references)
            set_motion(macroblock, Motion(0, 0, reference))
            return position
    return _read_pattern(data, position, syntax, qp, macroblock)


@subroutine
def read_blocks(
    data: Bytes, position: int, syntax: Syntax, macroblock: Record, levels: Int16s
) -> int:
    """Reads the macroblock's coded blocks into `levels`. The other blocks are left as they are."""
    intra = macroblock.mode == INTRA
    for block in range(6):
        has_events = has_block(wide(macroblock.pattern), block)
        if position != INVALID and (intra or has_events):
            position = read_block(data, position, syntax, levels, 64 * block, intra, has_events)
    return position
