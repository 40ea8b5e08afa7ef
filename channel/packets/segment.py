"""Packs each segment on its own."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from channel.packets.base import Packing


class BySegment(Packing):
    """A packet for each segment."""

    kind: Literal["segment"] = "segment"

    def groups(self, segments: int) -> Sequence[range]:
        return _singles(segments)


@lru_cache
def _singles(count: int) -> Sequence[range]:
    return [range(segment, segment + 1) for segment in range(count)]
