"""Which segments may share a packet: `transport.packets`."""

from channel.packets.base import Packing
from channel.packets.interleaved import Interleaved
from channel.packets.picture import ByPicture
from channel.packets.segment import BySegment

PACKINGS: dict[str, type[Packing]] = {
    "segment": BySegment,
    "picture": ByPicture,
    "interleaved": Interleaved,
}
