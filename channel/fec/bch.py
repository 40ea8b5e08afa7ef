from typing import Literal

from channel.fec.block_code import BlockCode, Shape

# x⁹ + x⁴ + 1
_FIELD = 0x211


class Bch(BlockCode):
    """The (511, 493) code of H.261 and H.263, which corrects two wrong bits in a word.

    Côté 1999, 3.4.1. Annex H's framing and fill bits are left out.
    """

    kind: Literal["bch"] = "bch"

    @property
    def shape(self) -> Shape:
        return Shape(511, 493, 4, _FIELD)
