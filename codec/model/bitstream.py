"""Holds a coded clip, counts its bits, and applies losses and bit errors to it.

A segment is a part of a coded picture that can be lost separately, such as a slice or a GOB.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from io import BytesIO
from itertools import compress, islice
from typing import TypeVar

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.video.size import Size

Item = TypeVar("Item")
# The sizes in bits of a picture's parts, indexed [segment][partition]. In most streams a segment
# has only one partition.
SegmentBits = Sequence[Sequence[int]]


def unpartitioned_bits(segments: Sequence[bytes]) -> SegmentBits:
    """Returns the sizes in bits of segments that each have a single partition."""
    return tuple([(8 * len(segment),) for segment in segments])


def bits_of(picture: SegmentBits) -> int:
    """Returns the total number of bits in a picture."""
    return sum(map(sum, picture))


def with_side_bytes(picture: SegmentBits, count: int) -> SegmentBits:
    """Returns a picture's sizes with `count` side bytes added to its first segment."""
    if not count:
        return picture
    (first, *rest), *others = picture
    return [(first + 8 * count, *rest), *others]


def half_of(picture: Sequence[Item], half: int) -> Sequence[Item]:
    """Returns the segments of description 0 or 1 of a picture with a split residual.

    Such a picture holds one description's segments, and then equally many of the other's.
    """
    count = len(picture) // 2
    return picture[half * count :][:count]


def flipped(data: bytes, positions: Integers) -> bytes:
    """Returns `data` with the bits at `positions` inverted. Bit 0 is the first byte's highest."""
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
    # Each picture's partition sizes. If this is empty, every segment is a single partition.
    partitions: tuple[SegmentBits, ...] = ()
    # The target that rate control was given, in bits a second, if it differed from the budget.
    target_bitrate: float | None = None
    # Each picture's place in display order, if that is not the order of `pictures`, in which they
    # are sent and decoded. Only a stream with B pictures has it.
    display_order: tuple[int, ...] = ()
    # With more than one, the pictures follow a pattern of `codec/model/layers.py`.
    temporal_layers: int = 1
    # What each picture predicts from, if reports chose that. Its headers then do not tell, but a
    # real call's packets would, as in RTP's dependency descriptor.
    references: tuple[tuple[int, ...], ...] = ()

    def __bytes__(self) -> bytes:
        return b"".join(segment for picture in self.pictures for segment in picture)

    @property
    def timestamps(self) -> Sequence[int]:
        """Each picture's place in display order."""
        return self.display_order or range(len(self.pictures))

    @cached_property
    def reorder_depth(self) -> int:
        """The most pictures that are decoded before any one picture, and shown after it."""
        decoded: list[int] = []
        depth = 0
        for time in self.display_order:
            place = bisect(decoded, time)
            depth = max(depth, len(decoded) - place)
            decoded.insert(place, time)
        return depth

    @property
    def reorder_periods(self) -> int:
        """The most frame periods for which a picture waits for a later one that it needs."""
        times = np.array(self.timestamps)
        return int((np.maximum.accumulate(times) - times).max())

    @property
    def segment_bytes(self) -> list[list[int]]:
        """The length in bytes of each segment of each picture."""
        return [[len(segment) for segment in picture] for picture in self.pictures]

    @property
    def sizes(self) -> tuple[SegmentBits, ...]:
        """The size in bits of each partition, indexed [picture][segment][partition]."""
        return self.partitions or tuple(map(unpartitioned_bits, self.pictures))

    @property
    def segment_count(self) -> int:
        return sum(map(len, self.pictures))

    def bitrate_of(self, bits: int) -> float:
        """Returns the rate, in bits a second, of this many bits spread over the clip's duration."""
        return float(bits * self.frame_rate / len(self.pictures))

    @property
    def bitrate(self) -> float:
        """The stream's mean rate, in bits a second."""
        return self.bitrate_of(sum(map(bits_of, self.sizes)))

    def flipped(self, positions: Integers) -> "Bitstream":
        """Returns a copy with these bits inverted. They count from the start of the stream."""
        read = BytesIO(flipped(bytes(self), positions)).read
        return replace(self, pictures=tuple(tuple(map(read, each)) for each in self.segment_bytes))

    def only(self, arrived: Flags) -> "Bitstream":
        """Returns a copy with only the segments that are flagged in `arrived`."""
        flags = iter(arrived)
        pictures = (tuple(compress(each, list(islice(flags, len(each))))) for each in self.pictures)
        return replace(self, pictures=tuple(pictures), partitions=())

    def surviving(self, arrived: Flags | None = None) -> list[bytes | None]:
        """Returns the bytes that arrived of each picture, or None for a skipped picture.

        `arrived` has a flag for every segment of the stream. By default, all of them arrived.
        """
        left = self if arrived is None else self.only(arrived)
        pairs = zip(self.pictures, left.pictures, strict=True)
        return [b"".join(segments) if sent else None for sent, segments in pairs]
