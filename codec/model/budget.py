"""A bit rate, and what counts against it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from codec.model.bitstream import SegmentBits, bits_of


def _bits_of_all(pictures: Sequence[SegmentBits]) -> int:
    return sum(map(bits_of, pictures))


@dataclass(frozen=True)
class Budget:
    bitrate: float
    # The bits that a picture takes out of the rate, as far as it alone shows; and a whole stream.
    cost: Callable[[SegmentBits], float] = bits_of
    total: Callable[[Sequence[SegmentBits]], int] = _bits_of_all
