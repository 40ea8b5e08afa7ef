"""Sets the target size of each picture.

As in TMN-8, a virtual buffer holds the bits spent beyond the bit rate, and is emptied over the next
second. Comparisons at equal cost require a whole clip to meet its rate, so there are three
departures: intra pictures get a planned share, unspent bits carry over, and the last second empties
the buffer in full.
"""

import math
from bisect import bisect_right
from fractions import Fraction

from codec.h263.syntax.quantiser import HIGHEST_QP
from codec.model.bitstream import SegmentBits, bits_of
from codec.model.budget import Budget

# Until it is measured, an intra picture is assumed to cost as much as this many seconds of P
# pictures.
_FIRST_INTRA_SECONDS = 0.6
# An intra picture is never planned to cost more than this many P pictures.
_HIGHEST_INTRA_WEIGHT = 40.0
# Each of the 6 × 64 coefficients takes an escape code of 22 bits.
_MOST_MACROBLOCK_BITS = 6 * 64 * 22
_PRESSURE_STEP = 1.3
_HIGHEST_PRESSURE = 100.0


class BitAllocator:
    """Shares the bit rate among the pictures of one clip, allowing for transport overhead."""

    def __init__(
        self,
        budget: Budget,
        frame_rate: Fraction,
        picture_count: int,
        intra_period: int,
        segment_count: int,
        macroblocks: int,
    ) -> None:
        self._budget = budget
        self._frame_rate = frame_rate
        self._picture_count = picture_count
        self._intra_period = intra_period
        self.set_target(budget.bitrate, segment_count, macroblocks)
        self._pictures_per_second = max(round(frame_rate), 4)
        self._buffer_bits = 0.0
        # How many P pictures an intra picture is planned to cost.
        self._intra_weight = max(_FIRST_INTRA_SECONDS * float(frame_rate), 3.0)
        # Complexity is bits times QP, which compares what pictures would cost at equal quality.
        self._intra_complexity = 0.0
        self._inter_complexity = 0.0
        # This is above 1 when even the highest QP takes too many bits. λ must then rise with it.
        self.pressure = 1.0

    # The bit rate, segments and macroblocks for which the overhead was last counted.
    _overhead_basis = 0.0, 0, 0

    def set_target(self, bitrate: float, segment_count: int, macroblocks: int) -> None:
        """Aims at this rate from now on, with pictures of so many segments and macroblocks."""
        self._bits_per_picture = float(bitrate / self._frame_rate)
        # A new target may come with every picture. Counting packets is slow, and would discard the
        # overhead that has been measured, so it is done again only after a large change.
        counted_rate, *counted_for = self._overhead_basis
        if counted_for != [segment_count, macroblocks] or not 0.8 < bitrate / counted_rate < 1.25:
            self._overhead_basis = bitrate, segment_count, macroblocks
            self._overhead_bits = self._typical_overhead(segment_count, macroblocks)

    def _typical_overhead(self, segment_count: int, macroblocks: int) -> float:
        """Returns the bits that packets and parity add to a picture that just fills its share."""

        def cost(segment_bytes: int) -> float:
            return self._budget.cost([(8 * segment_bytes,)] * segment_count)

        # Counting packets takes time, so a share that no picture could fill is not tried.
        most_bits = min(self._bits_per_picture, _MOST_MACROBLOCK_BITS * macroblocks)
        lengths = range(1, math.ceil(most_bits / 8 / segment_count) + 2)
        length = max(bisect_right(lengths, self._bits_per_picture, key=cost), 1)
        return cost(length) - 8 * length * segment_count

    def buffer_is_full(self) -> bool:
        """Returns whether TMN-8 would skip the next picture."""
        return self._buffer_bits > self._bits_per_picture

    def target_bits(self, picture: int, intra: bool) -> float:
        """Returns this picture's share of the bits that the coming pictures may take together."""
        horizon = max(
            self._pictures_per_second, min(self._intra_period, 3 * self._pictures_per_second)
        )
        # The first picture need not be number 0, but it is always the first intra picture.
        is_first = not self._intra_complexity
        if is_first and not self._intra_period:
            horizon *= 3
        return self._share(picture, intra, horizon)

    def _share(self, picture: int, intra: bool, horizon: int) -> float:
        """Returns a picture's target, if the next `horizon` pictures are to empty the buffer."""
        window = range(picture, max(min(picture + horizon, self._picture_count), picture + 1))
        weights = [1.0] * len(window)
        if period := self._intra_period:
            for place in range(-picture % period, len(window), period):
                weights[place] = self._intra_weight
        weights[0] = self._intra_weight if intra else 1
        available_bits = (
            len(window) * (self._bits_per_picture - self._overhead_bits) - self._buffer_bits
        )
        return max(available_bits * weights[0] / sum(weights), 1.0)

    def charge(self, bits: int) -> None:
        """Counts bits that belong to no new picture, such as retransmissions, against the rate."""
        self._buffer_bits += bits

    def count(self, picture: int, intra: bool, sizes: SegmentBits, mean_qp: float) -> None:
        """Updates the buffer after a picture. For a skipped picture, `sizes` is empty."""
        if bits := bits_of(sizes):
            self._adjust_pressure(intra, bits > self.target_bits(picture, intra), mean_qp)
            self._update_complexity(intra, bits * mean_qp)
            cost = self._budget.cost(sizes)
            self._buffer_bits += cost
            # The overhead varies with the number of segments and the sizes of their partitions, so
            # it is tracked as a moving average.
            if self._intra_period == 1 or not intra:
                self._overhead_bits += (
                    cost - bits - self._overhead_bits
                ) / self._pictures_per_second
        self._buffer_bits -= self._bits_per_picture

    def _adjust_pressure(self, intra: bool, overspent: bool, mean_qp: float) -> None:
        if overspent and mean_qp > HIGHEST_QP - 1:
            self.pressure = min(self.pressure * _PRESSURE_STEP, _HIGHEST_PRESSURE)
        elif self._intra_period == 1 or not intra:
            self.pressure = max(self.pressure / _PRESSURE_STEP, 1.0)

    def _update_complexity(self, intra: bool, complexity: float) -> None:
        if intra:
            self._intra_complexity = complexity
            return
        earlier = self._inter_complexity or complexity
        self._inter_complexity = 0.8 * earlier + 0.2 * complexity
        ratio = self._intra_complexity / self._inter_complexity
        self._intra_weight = min(max(ratio, 1.0), _HIGHEST_INTRA_WEIGHT)


class FixedBitAllocator(BitAllocator):
    """Gives every P picture the same bits, less what the picture before it overspent.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-B. An intra picture cannot do with so few. It
    takes its planned share of the next second, and the rest of that second pays for it.
    """

    # The first picture that no longer pays for an intra picture.
    _repaid_at = 0

    def target_bits(self, picture: int, intra: bool) -> float:
        return self._share(picture, intra, max(self._end_of_debt(picture, intra) - picture, 1))

    def count(self, picture: int, intra: bool, sizes: SegmentBits, mean_qp: float) -> None:
        super().count(picture, intra, sizes, mean_qp)
        self._repaid_at = self._end_of_debt(picture, intra)

    def _end_of_debt(self, picture: int, intra: bool) -> int:
        second = self._pictures_per_second
        return picture + min(self._intra_period or second, second) if intra else self._repaid_at


ALLOCATORS: dict[str, type[BitAllocator]] = {"buffered": BitAllocator, "fixed": FixedBitAllocator}
