"""Packs a picture's even and odd segments into separate packets."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from channel.features import SEVERAL_SEGMENTS, Needs
from channel.packets.base import Packing


class Interleaved(Packing):
    """Two packets for each picture: its even segments, then its odd ones.

    Côté 1999, 7.3.1. When one packet is lost, every lost segment still has its neighbours above
    and below.
    """

    kind: Literal["interleaved"] = "interleaved"
    needs: ClassVar[Needs] = {
        SEVERAL_SEGMENTS: "{part} has nothing to interleave with {obstacle}. "
        "Use encoder.sync: gob, or transport.packets: picture"
    }

    def groups(self, segments: int) -> Sequence[range]:
        return [range(0, segments, 2), range(1, segments, 2)]
