"""Defines Reed-Solomon codes over GF(256), whose symbols are bytes."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.fec.base import check_code_size
from channel.fec.block_code import BlockCode, CodeShape

# x⁸ + x⁴ + x³ + x² + 1
_PRIMITIVE_POLYNOMIAL = 0x11D


class ReedSolomon(BlockCode):
    """Follows every k bytes with n − k of parity, which correct ⌊(n − k) / 2⌋ wrong bytes.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-B. With more errors, the decoder fails and
    passes the bytes on as they came, or now and then miscorrects them to another code word.
    """

    kind: Literal["reed-solomon"] = "reed-solomon"
    n: int = Field(88, ge=1, le=255, description="the bytes in a word, parity included")
    k: int = Field(ge=1, le=255, description="the bytes of data in a word")
    symbol_bits: ClassVar[int] = 8

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_code_size(self.n, self.k)
        return self

    @property
    def shape(self) -> CodeShape:
        return CodeShape(self.n, self.k, self.n - self.k, _PRIMITIVE_POLYNOMIAL)
