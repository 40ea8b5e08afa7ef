"""Works out the bit rate that a library is told to aim at."""

import math
from fractions import Fraction
from typing import NamedTuple

from codec.library.base import Library
from codec.model.bitstream import SegmentBits, bits_of
from codec.model.budget import Budget

# Bits that are owed are paid back with this time constant.
_REPAYMENT_SECONDS = 1
# As in libwebrtc, repair never takes more than this share from the pictures.
_LARGEST_REPAYMENT = 0.5


class LibraryRate(NamedTuple):
    """The target that a library is given."""

    # This is in bits a second.
    bitrate: int
    # Whether the sender has ever changed its target.
    is_moving: bool = False


class RateTarget:
    """The sender's target, less what it has spent on things other than coded pictures.

    A library counts only its own bits. So what it is charged becomes a debt, which is paid back by
    giving it a lower target for a while. A budget's overhead is not charged: the passes of a stored
    encoding have taken that out of the rate already.
    """

    def __init__(self, library: Library, budget: Budget, frame_rate: Fraction) -> None:
        self._library = library
        self._bitrate = budget.bitrate
        self._period_seconds = float(1 / frame_rate)
        self._debt_bits = 0.0
        self._is_moving = False
        # This models the decoder's buffer, which holds one second. No library tells its own level.
        self.buffer_fullness = 1.0

    @property
    def library_rate(self) -> LibraryRate:
        """The library's target for the next picture."""
        bitrate = self._library.accepted_bitrate(self._bitrate - self._repayment_rate)
        return LibraryRate(bitrate, self._is_moving)

    @property
    def _repayment_rate(self) -> float:
        seconds = max(_REPAYMENT_SECONDS, self._period_seconds)
        return min(self._debt_bits / seconds, _LARGEST_REPAYMENT * self._bitrate)

    def set_bitrate(self, bitrate: float) -> None:
        if not 0 <= bitrate < math.inf:
            raise ValueError(f"a bit rate cannot be {bitrate}")
        self._is_moving |= bitrate != self._bitrate
        self._bitrate = bitrate

    def charge(self, bits: float) -> None:
        """Adds to the debt. What exceeds a second of the target is forgiven, so that it ends."""
        self._debt_bits = min(self._debt_bits + bits, self._bitrate * _REPAYMENT_SECONDS)

    def count(self, sizes: SegmentBits) -> None:
        """Moves on by one picture. For a dropped picture, `sizes` is empty."""
        bits = bits_of(sizes)
        drained = max(self.buffer_fullness - bits / self.library_rate.bitrate, 0)
        self.buffer_fullness = min(drained + self._period_seconds, 1)
        self._debt_bits -= self._repayment_rate * self._period_seconds
