"""Defines packet-level FEC: an erasure code that recovers lost packets from parity packets."""

from typing import ClassVar, Literal

from pydantic import Field

from channel.fec.blocks import BlockCode
from channel.fec.coder import LONGEST_BLOCK


class Erasure(BlockCode):
    """Follows every k packets with n − k parity packets; any k of the n restore the rest.

    Côté 1999, 3.3.1. A parity packet is as long as the longest of its group, and two bytes more,
    which restore the lengths.
    """

    kind: Literal["erasure"] = "erasure"
    n: int | None = Field(
        None, ge=1, le=LONGEST_BLOCK, description="the packets in a group, parity included"
    )
    k: int | None = Field(None, ge=1, le=LONGEST_BLOCK, description="those that carry video")
    is_ideal: ClassVar[bool] = True
    most_video: ClassVar[int] = LONGEST_BLOCK
    most_packets: ClassVar[int] = LONGEST_BLOCK

    @property
    def parity_header_bytes(self) -> int:
        return 2
