"""Packs all the segments of a picture together."""

from collections.abc import Sequence
from typing import Literal

from channel.packets.base import Packing


class ByPicture(Packing):
    """A packet for each picture."""

    kind: Literal["picture"] = "picture"

    def groups(self, segments: int) -> Sequence[range]:
        return [range(segments)]
