"""Writes a coded picture again, with only one half of its split residual."""

from codec.base.arrays import Records
from codec.base.jit import kernel, wide
from codec.h263.encoder.segment_coder import Output
from codec.h263.syntax.halves import HALVES
from codec.h263.syntax.macroblock_layer import write_blocks, write_type, write_vectors
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.segment_headers import align, write_first_header, write_segment_header
from codec.model.macroblock import INTRA, copy_of


def write_half(syntax: Syntax, macroblocks: Records, half: int, output: Output) -> None:
    """Over what `code_macroblocks` wrote. Intra macroblocks stay whole."""
    own = copy_of(macroblocks)
    own["pattern"][own["mode"] != INTRA] &= HALVES[half]
    _write(syntax, own, output)


@kernel
def _write(syntax: Syntax, macroblocks: Records, output: Output) -> None:
    buffer, qp = output.buffer, 0
    position = write_first_header(buffer, output.start, syntax)
    for index in range(macroblocks.size):
        macroblock, marks = macroblocks[index], output.marks[index]
        if macroblock.chain == index:
            qp = output.qps[macroblock.segment]
        if index and macroblock.segment != macroblocks[index - 1].segment:
            output.cuts[macroblock.segment] = align(position) >> 3
            position = write_segment_header(buffer, align(position), syntax, index, qp)
        marks[0], marks[1] = position, write_type(buffer, position, syntax, qp, macroblock)
        marks[2] = write_vectors(buffer, marks[1], syntax, macroblocks, index)
        marks[3] = write_blocks(buffer, marks[2], syntax, macroblock, output.levels[index])
        position, qp = marks[3], wide(macroblock.qp)
    output.cuts[macroblocks[-1].segment + 1] = align(position) >> 3
