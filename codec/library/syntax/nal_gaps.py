"""Works out which pictures a damaged H.264 or HEVC stream lacks, from its headers' counters.

A picture leaves no trace in them if it is missing just before a key picture or at the end, or if in
H.264 it is no reference.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from codec.library.syntax.base import MAX_MISSING_PICTURES
from codec.library.syntax.nal_headers import SliceHeader

# A stream with no later key picture may never have had one. To assume that one was lost must then
# explain a jump of the counter with at least this many fewer lost pictures.
_UNLIKELY_BURST = 8


def missing_pictures(headers: Sequence[SliceHeader]) -> Iterator[list[SliceHeader]]:
    """Yields, for each picture's first header, the headers of the pictures missing before it."""
    rises = Counter(_rise(before, after.counter) for before, after in pairwise(headers))
    del rises[0]
    step = max(rises, key=rises.__getitem__, default=1)
    gop_ends = [before.counter for before, after in pairwise(headers) if after.is_key]
    usual_end, count_of_usual = max(Counter(gop_ends).most_common(1), default=(0, 0))
    has_regular_gops = 2 * count_of_usual > len(gop_ends)
    yield [] if headers[0].is_entry_point else _from_lost_key(headers[0], step)
    for before, header in pairwise(headers):
        if header.is_key:
            yield []
            continue
        # A jump of the counter has two explanations: it went on counting through a burst of losses,
        # or it restarted at a lost key picture. The one with fewer lost pictures is taken.
        burst = max(_rise(before, header.counter) // step - before.advances_counter, 0)
        rest_of_gop = _rise(before, usual_end) // step if has_regular_gops else 0
        since_key = header.counter // step
        margin = 0 if gop_ends else _UNLIKELY_BURST
        if since_key and rest_of_gop + since_key + margin < burst:
            # A key picture's header lacks the fields that others need.
            model = header if before.is_key else before
            ending = _numbered(model, before.counter + step, rest_of_gop, step)
            yield ending + _from_lost_key(header, step)
        else:
            yield _numbered(header, header.counter - burst * step, burst, step)


def _rise(header: SliceHeader, counter: int) -> int:
    """Returns how far the header's counter must rise to reach `counter`."""
    return (counter - header.counter) % (1 << header.counter_bits)


def _from_lost_key(header: SliceHeader, step: int) -> list[SliceHeader]:
    """Returns the headers of a GOP's pictures before this one, from its key picture on."""
    missing = _numbered(header, 0, header.counter // step, step)
    return [header.renumbered(0, is_key=True), *missing[1:]] if missing else []


def _numbered(model: SliceHeader, first: int, count: int, step: int) -> list[SliceHeader]:
    """Returns so many headers, with counters from `first` on; or none, if that is far too many."""
    counters = range(first, first + count * step, step) if count <= MAX_MISSING_PICTURES else ()
    return [model.renumbered(counter, is_key=False) for counter in counters]
