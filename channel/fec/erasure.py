"""Defines packet-level FEC: an erasure code that recovers lost packets from parity packets."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from channel.arrays import Integers
from channel.fec.base import Coded, PacketCode, check_code_size


class Erasure(PacketCode):
    """Follows every k packets with n − k parity packets; any k of the n restore the rest.

    Côté 1999, 3.3.1. A parity packet is as long as the longest of its group, and two bytes more,
    which restore the lengths. The last group may have fewer than k, and has all its parity.
    """

    kind: Literal["erasure"] = "erasure"
    n: int = Field(ge=1, le=255, description="the packets in a group, parity included")
    k: int = Field(ge=1, le=255, description="those that carry video")

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_code_size(self.n, self.k)
        return self

    @property
    def parity_header_bytes(self) -> int:
        return 2

    def with_parity(self, packet_bytes: Integers) -> Coded:
        count = len(packet_bytes)
        parity = self.n - self.k
        video = np.arange(count) + np.arange(count) // self.k * parity
        longest = np.maximum.reduceat(packet_bytes, np.arange(0, count, self.k))
        groups = np.arange(count + len(longest) * parity) // self.n
        lengths = longest[groups] + self.parity_header_bytes
        lengths[video] = packet_bytes
        return Coded(lengths, groups, video)
