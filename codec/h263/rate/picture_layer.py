"""How many bits each picture may take.

As in TMN-8, a buffer holds what has been spent beyond the rate, and is paid off over the next
second. Three departures let a whole clip meet its rate, as comparisons at equal cost require:
intra pictures get a planned share, unspent bits carry over, and the last second pays off in full.
"""

import math
from bisect import bisect_right
from fractions import Fraction

from codec.h263.syntax.quantiser import HIGHEST_QP
from codec.model.bitstream import SegmentBits, bits_of
from codec.model.budget import Budget
from codec.model.encoder import is_intra

# Until measured, an intra picture is taken to be worth this many seconds of P pictures.
_FIRST_INTRA_SECONDS = 0.6
_HEAVIEST_INTRA = 40.0
_PRESSURE_STEP = 1.3
_HIGHEST_PRESSURE = 100.0


class BitAllocator:
    def __init__(
        self, budget: Budget, frame_rate: Fraction, pictures: int, intra_period: int, segments: int
    ) -> None:
        self._budget = budget
        self._pictures = pictures
        self._intra_period = intra_period
        self._per_picture = float(budget.bitrate / frame_rate)
        self._overhead = self._typical_overhead(segments)
        self._second = max(round(frame_rate), 4)
        self._buffer = 0.0
        # Complexity is bits times quantiser: what a picture would take at equal quality.
        self._intra_weight = max(_FIRST_INTRA_SECONDS * float(frame_rate), 3.0)
        self._intra_complexity = 0.0
        self._inter_complexity = 0.0
        # Above 1, the coarsest quantiser is not coarse enough, and λ must rise by this factor.
        self.pressure = 1.0

    def _typical_overhead(self, segments: int) -> float:
        """What packets and parity add to a picture that just fills its share of the rate."""

        def cost(segment_bytes: int) -> float:
            return self._budget.cost([(8 * segment_bytes,)] * segments)

        lengths = range(1, math.ceil(self._per_picture / 8 / segments) + 2)
        length = max(bisect_right(lengths, self._per_picture, key=cost), 1)
        return cost(length) - 8 * length * segments

    def buffer_is_full(self) -> bool:
        """TMN-8's condition for skipping a picture."""
        return self._buffer > self._per_picture

    def target_bits(self, picture: int, intra: bool) -> float:
        """The picture's share of what the coming pictures may take together."""
        reach = max(self._second, min(self._intra_period, 3 * self._second))
        if picture == 0 and not self._intra_period:
            reach *= 3
        window = range(picture, max(min(picture + reach, self._pictures), picture + 1))
        weights = [self._intra_weight if is_intra(k, self._intra_period) else 1 for k in window]
        weights[0] = self._intra_weight if intra else 1
        available = len(window) * (self._per_picture - self._overhead) - self._buffer
        return max(available * weights[0] / sum(weights), 1.0)

    def charge(self, bits: int) -> None:
        """Takes bits that belong to no new picture out of the rate."""
        self._buffer += bits

    def count(self, picture: int, intra: bool, sizes: SegmentBits, mean_qp: float) -> None:
        """Takes in a coded picture, or a skipped one, which has no segments."""
        if bits := bits_of(sizes):
            self._adjust_pressure(intra, bits > self.target_bits(picture, intra), mean_qp)
            self._learn_complexity(intra, bits * mean_qp)
            cost = self._budget.cost(sizes)
            self._buffer += cost
            # It varies with the count of segments, and with the partitions' shares.
            if self._intra_period == 1 or not intra:
                self._overhead += (cost - bits - self._overhead) / self._second
        self._buffer -= self._per_picture

    def _adjust_pressure(self, intra: bool, overspent: bool, mean_qp: float) -> None:
        if overspent and mean_qp > HIGHEST_QP - 1:
            self.pressure = min(self.pressure * _PRESSURE_STEP, _HIGHEST_PRESSURE)
        elif self._intra_period == 1 or not intra:
            self.pressure = max(self.pressure / _PRESSURE_STEP, 1.0)

    def _learn_complexity(self, intra: bool, complexity: float) -> None:
        if intra:
            self._intra_complexity = complexity
            return
        earlier = self._inter_complexity or complexity
        self._inter_complexity = 0.8 * earlier + 0.2 * complexity
        ratio = self._intra_complexity / self._inter_complexity
        self._intra_weight = min(max(ratio, 1.0), _HEAVIEST_INTRA)
