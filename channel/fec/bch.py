"""Defines the BCH code of H.261 and H.263."""

from typing import Literal

from channel.fec.block_code import BlockCode, CodeShape

# x⁹ + x⁴ + 1
_PRIMITIVE_POLYNOMIAL = 0x211


class Bch(BlockCode):
    """The (511, 493) code of H.261 and H.263, which corrects two wrong bits in a word.

    Côté 1999, 3.4.1. Annex H's framing and fill bits are left out.
    """

    kind: Literal["bch"] = "bch"

    @property
    def shape(self) -> CodeShape:
        return CodeShape(511, 493, 4, _PRIMITIVE_POLYNOMIAL)
