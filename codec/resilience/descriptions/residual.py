from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

from codec.h263.decoder.decoder import Decoder
from codec.h263.syntax.halves import join_halves
from codec.h263.syntax.parsed import Received
from codec.model.bitstream import Bitstream, half_of
from codec.resilience.descriptions.base import SideInformation, Subframe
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

    def streams_in(self, coded: Bitstream) -> Sequence[Bitstream]:
        return [
            replace(
                coded,
                pictures=tuple(tuple(half_of(segments, half)) for segments in coded.pictures),
                partitions=tuple(half_of(sizes, half) for sizes in coded.sizes),
            )
            for half in range(2)
        ]

    def decode(
        self,
        decoders: Sequence[Decoder],
        received: Sequence[Iterator[Received]],
        side: SideInformation,
        pictures: int,
    ) -> Iterator[Sequence[Subframe]]:
        joined = [map(join_halves, *received[first : first + 2]) for first in (0, 2)]
        return super().decode(decoders, joined, side, pictures)
