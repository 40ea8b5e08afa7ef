"""Packs each segment on its own."""

from collections.abc import Sequence
from typing import Literal

from channel.packets.base import Packing


class BySegment(Packing):
    """A packet for each segment."""

    kind: Literal["segment"] = "segment"

    def groups(self, segments: int) -> Sequence[Sequence[int]]:
        return [[segment] for segment in range(segments)]
