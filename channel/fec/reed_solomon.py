from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.fec.base import check_code_size
from channel.fec.block_code import BlockCode, Shape

# x⁸ + x⁴ + x³ + x² + 1
_FIELD = 0x11D


class ReedSolomon(BlockCode):
    """Follows every k bytes with n − k of parity, which correct ⌊(n − k) / 2⌋ wrong bytes.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-B. With more, the decoder fails and passes the
    bytes on as they came; or, now and then, takes them for another word.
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
    def shape(self) -> Shape:
        return Shape(self.n, self.k, self.n - self.k, _FIELD)
