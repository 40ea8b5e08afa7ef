"""Holds the choices for `transport.packets`, which say what segments may share a packet.

Read `base.py` first. Each other file is one packing.
"""

from channel.packets.base import Packing
from channel.packets.interleaved import Interleaved
from channel.packets.picture import ByPicture
from channel.packets.segment import BySegment

PACKINGS: dict[str, type[Packing]] = {
    "segment": BySegment,
    "picture": ByPicture,
    "interleaved": Interleaved,
}
