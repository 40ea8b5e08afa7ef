"""Writes one description of a picture whose residual is split between two descriptions."""

from codec.base.arrays import Records
from codec.base.jit import kernel, wide
from codec.h263.encoder.segment_coder import CoderOutput, write_macroblock
from codec.h263.syntax.halves import HALVES
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.segment_headers import align, write_first_header, write_segment_header
from codec.model.macroblock import INTRA, copy_of


def write_half(syntax: Syntax, macroblocks: Records, half: int, output: CoderOutput) -> None:
    """Overwrites `output` with description `half` (0 or 1) of what `code_macroblocks` coded.

    An inter macroblock keeps only that half's blocks. An intra macroblock stays whole.
    """
    half_macroblocks = copy_of(macroblocks)
    half_macroblocks["pattern"][half_macroblocks["mode"] != INTRA] &= HALVES[half]
    _write_macroblocks(syntax, half_macroblocks, output)


@kernel
def _write_macroblocks(syntax: Syntax, macroblocks: Records, output: CoderOutput) -> None:
    """Writes macroblocks that are already coded, and their segment headers, into `output`.

    `macroblocks` has one record each. The levels and the headers' QPs are read from `output`, whose
    buffer, segment starts and bit positions are overwritten.
    """
    buffer = output.buffer
    qp = 0
    position = write_first_header(buffer, output.header_bits, syntax)
    for index in range(macroblocks.size):
        macroblock = macroblocks[index]
        if macroblock.chain == index:
            qp = output.segment_qps[macroblock.segment]
        if index and macroblock.segment != macroblocks[index - 1].segment:
            output.segment_starts[macroblock.segment] = align(position) >> 3
            position = write_segment_header(buffer, align(position), syntax, index, qp)
        position = write_macroblock(output, position, syntax, macroblocks, index, qp)
        qp = wide(macroblock.qp)
    output.segment_starts[macroblocks[-1].segment + 1] = align(position) >> 3
