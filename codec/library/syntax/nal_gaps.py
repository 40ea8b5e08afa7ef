"""Works out which pictures a damaged H.264 or HEVC stream lacks, from its headers' counters.

A picture that is missing just before a key picture, or at the end, leaves no trace in them.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from codec.library.syntax.base import MAX_MISSING_PICTURES
from codec.library.syntax.nal_headers import SliceHeader

# In a stream with no later key picture, one is taken as lost only if that explains a jump of the
# counter with this many fewer lost pictures.
_UNLIKELY_BURST = 8


def missing_pictures(headers: Sequence[SliceHeader]) -> Iterator[list[SliceHeader]]:
    """Yields, for each picture's first header, the headers of the pictures missing before it."""
    rises = Counter(_rise(before, after.counter) for before, after in pairwise(headers))
    del rises[0]
    step = max(rises, key=rises.__getitem__, default=1)
    gop_ends = [before.counter for before, after in pairwise(headers) if after.is_key]
    usual_end, share = max(Counter(gop_ends).most_common(1), default=(0, 0))
    for before, header in zip([None, *headers], headers, strict=False):
        since_key = header.counter // step
        count = since_key
        has_lost_key = True
        if before:
            count = max(_rise(before, header.counter) // step - 1, 0)
            # A counter that seems to have wrapped around may have restarted at a lost key picture.
            # If GOPs are regular, that also takes the pictures up to the end of this one.
            rest_of_gop = _rise(before, usual_end) // step if 2 * share > len(gop_ends) else 0
            margin = 0 if gop_ends else _UNLIKELY_BURST
            has_lost_key = since_key > 0 and rest_of_gop + since_key + margin < count
        missing = []
        if before and has_lost_key:
            ending = range(1, rest_of_gop + 1)
            missing = [header.earlier(before.counter + step * each, False) for each in ending]
            count = since_key
        if header.is_key or len(missing) + count > MAX_MISSING_PICTURES:
            yield []
            continue
        yield missing + [
            header.earlier(header.counter - back * step, is_key=has_lost_key and back == count)
            for back in range(count, 0, -1)
        ]


def _rise(header: SliceHeader, counter: int) -> int:
    """Returns how far the header's counter must rise to reach `counter`."""
    return (counter - header.counter) % (1 << header.counter_bits)
