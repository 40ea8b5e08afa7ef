"""Implements four descriptions by splitting the pictures in time and the residual by column."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

from codec.base.features import NEEDS_ANOTHER_CODEC, Capability, Condition, Needs
from codec.model.bitstream import Bitstream, half_of
from codec.resilience.descriptions.lattice import Lattice


class Residual(Lattice):
    """Sends four descriptions: even and odd pictures, each with its residual split by column.

    Yang 2012, 6. Modes, motion vectors and intra macroblocks are sent in both of a picture's
    descriptions. If only one arrives, the residual's missing columns are interpolated. If neither
    does, the other picture of the pair is copied. The even columns of a macroblock fill three whole
    blocks, and so do the odd columns.
    """

    kind: Literal["residual"] = "residual"
    group_size: ClassVar[int] = 2
    per_loop: ClassVar[int] = 2
    needs: ClassVar[Needs] = {**Lattice.needs, Capability.SPLIT_RESIDUAL: NEEDS_ANOTHER_CODEC}
    rules_out: ClassVar[Collection[str]] = (Condition.WHOLE_RESIDUAL,)

    def streams_in(self, coded: Bitstream) -> Sequence[Bitstream]:
        return [
            replace(
                coded,
                pictures=tuple(tuple(half_of(segments, half)) for segments in coded.pictures),
                partitions=tuple(half_of(sizes, half) for sizes in coded.sizes),
            )
            for half in range(2)
        ]
