"""A coded clip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from io import BytesIO
from itertools import compress, islice, repeat
from typing import TypeVar

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.video.size import Size

Item = TypeVar("Item")
# For each segment of a picture, the bits in each of its partitions. Most streams have but one.
SegmentBits = Sequence[Sequence[int]]


def whole_sizes(segments: Sequence[bytes]) -> SegmentBits:
    return tuple((8 * len(segment),) for segment in segments)


def bits_of(picture: SegmentBits) -> int:
    return sum(map(sum, picture))


def with_side_bytes(picture: SegmentBits, count: int) -> SegmentBits:
    """With so many bytes in front of its first segment."""
    if not count:
        return picture
    (first, *rest), *others = picture
    return [(first + 8 * count, *rest), *others]


def half_of(picture: Sequence[Item], half: int) -> Sequence[Item]:
    """With a split residual, a picture is one description's segments and then the other's."""
    return picture[half * (len(picture) // 2) :][: len(picture) // 2]


def flipped(data: bytes, positions: Integers) -> bytes:
    array = np.frombuffer(bytearray(data), np.uint8)
    np.bitwise_xor.at(array, positions >> 3, (128 >> (positions & 7)).astype(np.uint8))
    return array.tobytes()


@dataclass(frozen=True)
class Bitstream:
    """The bytes of a coded clip. This is what is cached, and what a result folder keeps."""

    codec: str
    size: Size
    frame_rate: Fraction
    # Each picture's segments. A skipped picture has none.
    pictures: tuple[tuple[bytes, ...], ...]
    partitions: tuple[SegmentBits, ...] = ()
    # The rate that rate control aimed at to meet its budget, if that was another.
    target_bitrate: float | None = None

    def __bytes__(self) -> bytes:
        return b"".join(segment for picture in self.pictures for segment in picture)

    @property
    def segment_bytes(self) -> list[list[int]]:
        return [[len(segment) for segment in picture] for picture in self.pictures]

    @property
    def sizes(self) -> tuple[SegmentBits, ...]:
        return self.partitions or tuple(map(whole_sizes, self.pictures))

    @property
    def segment_count(self) -> int:
        return sum(map(len, self.pictures))

    def bitrate_of(self, bits: int) -> float:
        """Bits a second, if this many are spread over the clip."""
        return float(bits * self.frame_rate / len(self.pictures))

    @property
    def bitrate(self) -> float:
        return self.bitrate_of(sum(map(bits_of, self.sizes)))

    def flipped(self, positions: Integers) -> "Bitstream":
        """With these bits wrong. They count from the start of the stream."""
        read = BytesIO(flipped(bytes(self), positions)).read
        return replace(self, pictures=tuple(tuple(map(read, each)) for each in self.segment_bytes))

    def surviving(self, arrived: Flags | None = None) -> list[bytes | None]:
        """What is left of each picture, given a flag for every segment. None if it was skipped."""
        flags = repeat(True) if arrived is None else iter(arrived)
        return [
            b"".join(compress(picture, list(islice(flags, len(picture))))) if picture else None
            for picture in self.pictures
        ]
