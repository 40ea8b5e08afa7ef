"""Infers a stream's frame rate and its missing pictures from the temporal references (TR)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

# A stream is steady if this share of its pictures follow the one before after the usual interval,
# and no gap is longer than this many pictures.
_STEADY_SHARE = 0.95
_LONGEST_STEADY_GAP = 10


@dataclass(frozen=True)
class Timing:
    """The intervals between a stream's pictures, and the gaps where pictures are missing."""

    # The mean and the commonest interval between the stream's pictures, in picture clock ticks.
    mean_ticks: Fraction
    usual_ticks: int
    steady: bool
    # For each picture in the stream, how many are missing before it at the usual interval.
    gaps: list[int]

    @classmethod
    def of(cls, times: Sequence[int | None], cycle: int) -> "Timing":
        """Returns the timing that these temporal references imply.

        `times` has each picture's temporal reference, or None if its header is lost. They wrap
        round after `cycle` ticks.
        """
        known = _plausible_times(
            [(index, time) for index, time in enumerate(times) if time is not None], cycle
        )
        # Each span is the number of pictures and of ticks between two known times.
        spans = [
            (next_index - index, (next_time - time) % cycle)
            for (index, time), (next_index, next_time) in pairwise(known)
        ]
        pictures = sum(count for count, _ in spans)
        ticks = sum(ticks for _, ticks in spans)
        if not 0 < pictures <= ticks:
            return cls(Fraction(1), 1, False, [0] * len(times))
        intervals = Counter(max(round(ticks / count), 1) for count, ticks in spans)
        usual = max(sorted(intervals), key=intervals.__getitem__)
        gaps = [0] * len(times)
        for (index, _), (count, span) in zip(known[1:], spans, strict=True):
            gaps[index] = max(round(span / usual) - count, 0)
        has_few_gaps = sum(map(bool, gaps)) <= max((1 - _STEADY_SHARE) * len(spans), 1)
        steady = has_few_gaps and max(gaps) <= _LONGEST_STEADY_GAP
        return cls(Fraction(ticks, pictures).limit_denominator(5), usual, steady, gaps)


def _plausible_times(known: list[tuple[int, int]], cycle: int) -> list[tuple[int, int]]:
    """Returns the (index, time) pairs whose time lies between those of their neighbours.

    Any other time was changed by damage. The first and the last pair are always kept.
    """
    kept = known[:1]
    for (index, time), (next_index, next_time) in pairwise(known[1:]):
        last_index, last_time = kept[-1]
        # Each picture takes a tick at least.
        if (
            index - last_index
            <= (time - last_time) % cycle
            <= (next_time - last_time) % cycle - (next_index - index)
        ):
            kept.append((index, time))
    return kept + known[1:][-1:]
