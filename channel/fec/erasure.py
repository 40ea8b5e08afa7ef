"""Defines packet-level FEC: an erasure code that recovers lost packets from parity packets."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from channel.arrays import Flags, Integers
from channel.fec.base import Fec, check_code_size


class Erasure(Fec):
    """Follows every k packets with n − k parity packets; any k of the n restore the rest.

    Côté 1999, 3.3.1. A parity packet is as long as the longest of its group, and two bytes more,
    which restore the lengths. The last group may have fewer than k, and has all its parity.
    """

    kind: Literal["erasure"] = "erasure"
    n: int = Field(ge=1, le=255, description="the packets in a group, parity included")
    k: int = Field(ge=1, le=255, description="those that carry video")
    length_bytes: ClassVar[int] = 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_code_size(self.n, self.k)
        return self

    def with_parity(self, packet_bytes: Integers) -> tuple[Integers, Integers]:
        """Returns all packets' lengths with parity inserted, and each video packet's index."""
        count = len(packet_bytes)
        parity = self.n - self.k
        places = np.arange(count) + np.arange(count) // self.k * parity
        longest = np.maximum.reduceat(packet_bytes, np.arange(0, count, self.k))
        lengths = np.repeat(longest + self.length_bytes, self.n)[: count + len(longest) * parity]
        lengths[places] = packet_bytes
        return lengths, places

    def unrecovered(self, missing: Flags) -> Flags:
        """Returns which of the `missing` packets the parity cannot recover.

        Both arrays are (trials, packets), group by group, parity included.
        """
        starts = np.arange(0, missing.shape[1], self.n)
        failed = np.add.reduceat(missing, starts, axis=1, dtype=np.int64) > self.n - self.k
        still_missing: Flags = missing & failed.repeat(self.n, axis=1)[:, : missing.shape[1]]
        return still_missing
