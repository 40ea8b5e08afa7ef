"""What temporal references tell of a stream's rate, and of pictures that are not in it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

# A stream is steady if this share of its pictures follow the last after the usual time, and none
# after a longer gap than this.
_STEADY = 0.95
_LONGEST_STEADY_GAP = 10


@dataclass(frozen=True)
class Timing:
    # The clock's ticks from one picture that is there to the next: on average, and most often.
    mean_ticks: Fraction
    usual_ticks: int
    steady: bool
    # For each picture that is there, how many are missing before it at the usual pace.
    gaps: list[int]

    @classmethod
    def of(cls, times: Sequence[int | None], cycle: int) -> "Timing":
        """`times` has each picture's temporal reference, or None if its header is lost."""
        known = _credible([(at, time) for at, time in enumerate(times) if time is not None], cycle)
        spans = [(b - a, (later - earlier) % cycle) for (a, earlier), (b, later) in pairwise(known)]
        pictures, ticks = sum(count for count, _ in spans), sum(ticks for _, ticks in spans)
        if not 0 < pictures <= ticks:
            return cls(Fraction(1), 1, False, [0] * len(times))
        paces = Counter(max(round(ticks / count), 1) for count, ticks in spans)
        usual, gaps = max(sorted(paces), key=paces.__getitem__), [0] * len(times)
        for (at, _), (count, span) in zip(known[1:], spans, strict=True):
            gaps[at] = max(round(span / usual) - count, 0)
        few = sum(map(bool, gaps)) <= max((1 - _STEADY) * len(spans), 1)
        steady = few and max(gaps) <= _LONGEST_STEADY_GAP
        return cls(Fraction(ticks, pictures).limit_denominator(5), usual, steady, gaps)


def _credible(known: list[tuple[int, int]], cycle: int) -> list[tuple[int, int]]:
    """Leaves out a time that does not lie between those around it: damage changed it."""
    kept = known[:1]
    for (at, time), (next_at, following) in pairwise(known[1:]):
        last_at, last = kept[-1]
        # Each picture takes a tick at least.
        if at - last_at <= (time - last) % cycle <= (following - last) % cycle - (next_at - at):
            kept.append((at, time))
    return kept + known[1:][-1:]
