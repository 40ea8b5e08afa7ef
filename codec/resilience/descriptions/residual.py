from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

from codec.base.features import (
    NEEDS_ANOTHER_CODEC,
    Capability,
    Condition,
    Needs,
)
from codec.model.bitstream import Bitstream, half_of
from codec.resilience.descriptions.lattice import Lattice


class Residual(Lattice):
    """Four descriptions: even and odd pictures, each with its residual's columns split in two.

    Yang 2012, 6. Modes, vectors and intra macroblocks go in both of a picture's descriptions. With
    one of them, the residual's other columns are interpolated; with neither, the other picture of
    the pair is copied. Each phase of a macroblock's columns fills three whole blocks.
    """

    kind: Literal["residual"] = "residual"
    times: ClassVar[int] = 2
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
