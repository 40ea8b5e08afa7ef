from collections.abc import Sequence
from typing import ClassVar, Literal

from pydantic import Field

from codec.base.arrays import Bytes, Record
from codec.base.jit import kernel, step, wide
from codec.h263.entropy.base import Entropy, Written
from codec.h263.entropy.body import first_bits, unstuff
from codec.h263.entropy.partitions import headers, read_headers, read_texture, vector_places
from codec.h263.syntax.bits import INVALID, peek, read_symbol
from codec.h263.syntax.formats import Layout
from codec.h263.syntax.macroblock_layer import vector_count
from codec.h263.syntax.motion import wrap
from codec.h263.syntax.picture_syntax import SEMI_FIXED_VECTORS, Syntax
from codec.h263.syntax.reading import Arrivals, CleanParse, Reading, lose, read_each_segment
from codec.h263.syntax.semi_fixed_code import DIFFERENCES, PART_BITS, READ_REGION, WORDS
from codec.motion.median_prediction import predict_vector

# The vectors' headers end with the length of the fixed parts, modulo this.
_CHECK_BITS = 5
_MODULUS = 31


class SemiFixed(Entropy):
    """Partitions a segment, and splits each vector into a short header and a fixed-length part.

    Côté 1999, 5. Not standard. An error in a fixed part moves a vector a little but leaves the
    reader in step, so only the headers need strong protection. Vectors whose texture is broken
    are used alone. In place of the thesis's two markers, five bits check the vectors' headers.
    """

    kind: Literal["semi-fixed"] = "semi-fixed"
    regions: Literal[5, 4] = Field(5, description="5 for the code of Table 5.1, 4 for Table 5.3")
    partitions: ClassVar[tuple[str, ...]] = ("headers", "vectors", "fixed", "texture")

    @property
    def layout(self) -> Layout:
        return Layout.SEMI_FIXED_5 if self.regions == 5 else Layout.SEMI_FIXED_4

    def arrange(self, segment: Written, spare: int) -> Sequence[str]:
        code = WORDS[segment.syntax.vector_code - SEMI_FIXED_VECTORS]
        wrapped = (((segment.differences + 32) & 63) - 32).tolist()
        words = [code[tuple(wrapped[index][block])] for index, block in vector_places(segment)]
        regions, parts = "".join(word[0] for word in words), "".join(word[1] for word in words)
        check = f"{len(parts) % _MODULUS:0{_CHECK_BITS}b}" if words else ""
        return [headers(segment), regions + check, parts, "".join(segment.blocks) + "0" * spare]

    def read(
        self, arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read(arrivals, syntaxes, clean_parse)


@step
def _read_vectors(
    reading: Reading, body: Bytes, position: int, parts: int, first: int, end: int
) -> int:
    """Headers begin at `position`, and fixed parts at `parts`. Returns the end of the latter."""
    syntax, macroblocks = reading.syntax, reading.macroblocks
    regions = READ_REGION[syntax.vector_code - SEMI_FIXED_VECTORS]
    for index in range(first, end):
        macroblock = macroblocks[index]
        for block in range(vector_count(wide(macroblock.mode))):
            region, position = read_symbol(body, position, regions)
            difference = DIFFERENCES[region, peek(body, parts, PART_BITS[region])]
            parts += PART_BITS[region]
            x, y = predict_vector(macroblocks, index, block, syntax.grid.columns)
            for later in range(block, 4):
                macroblock.vx[later] = wrap(x + difference[0])
                macroblock.vy[later] = wrap(y + difference[1])
    return parts


@step
def _read_segment(reading: Reading, segment: Record) -> None:
    length = unstuff(reading, segment)
    body, first = first_bits(reading.room, length), segment.first
    end, vectors, start = read_headers(reading, segment, body)
    if start == INVALID:
        return
    position, regions = start, READ_REGION[reading.syntax.vector_code - SEMI_FIXED_VECTORS]
    for _ in range(vectors):
        position = read_symbol(body, position, regions)[1]
    if vectors:
        check, parts = peek(body, position, _CHECK_BITS), position + _CHECK_BITS
        position = _read_vectors(reading, body, start, parts, first, end)
        if (position - parts) % _MODULUS != check or position > length:
            lose(reading.macroblocks, first, end)
            return
    read_texture(reading, body, position, length, first, end)


@kernel
def _read(arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse) -> None:
    read_each_segment(_read_segment, arrivals, syntaxes, clean_parse)
