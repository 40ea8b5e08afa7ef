"""Defines the target bit rate of an encoding, and how bits are counted against it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from codec.model.bitstream import SegmentBits, bits_of


def _bits_of_all(pictures: Sequence[SegmentBits]) -> int:
    return sum(map(bits_of, pictures))


@dataclass(frozen=True)
class Budget:
    """A target bit rate in bits a second, with the functions that count bits against it.

    By default only the coded bits count. Other functions can add overhead, such as packet headers.
    """

    bitrate: float
    # Returns the bits that one picture costs, as far as that can be told from the picture alone.
    cost: Callable[[SegmentBits], float] = bits_of
    # Returns the bits that a whole stream costs.
    total: Callable[[Sequence[SegmentBits]], int] = _bits_of_all
