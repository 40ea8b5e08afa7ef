"""A coded clip."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress, islice, repeat

from codec.arrays import Flags
from codec.h263.formats import Format
from codec.h263.picture_layer import read_picture_header
from codec.video.size import Size


@dataclass(frozen=True)
class Bitstream:
    size: Size
    rate: Fraction
    # Each picture's segments. A skipped picture has none.
    pictures: tuple[tuple[bytes, ...], ...]

    def __bytes__(self) -> bytes:
        return b"".join(segment for picture in self.pictures for segment in picture)

    @property
    def format(self) -> Format:
        """What a receiver learns when a call is set up."""
        found = read_picture_header(self.pictures[0][0], 0, None)
        assert found, "the encoder's first picture states the format"
        return replace(found[0].format, size=self.size)

    @property
    def segment_bytes(self) -> list[list[int]]:
        return [[len(segment) for segment in picture] for picture in self.pictures]

    def bitrate_of(self, total_bytes: int) -> float:
        """Bits a second, if this many bytes are spread over the clip."""
        return float(8 * total_bytes * self.rate / len(self.pictures))

    @property
    def bitrate(self) -> float:
        return self.bitrate_of(sum(map(sum, self.segment_bytes)))

    def surviving(self, arrived: Flags | None = None) -> list[bytes | None]:
        """What is left of each picture, given a flag for every segment. None if it was skipped."""
        flags = repeat(True) if arrived is None else iter(arrived)
        return [
            b"".join(compress(picture, list(islice(flags, len(picture))))) if picture else None
            for picture in self.pictures
        ]
