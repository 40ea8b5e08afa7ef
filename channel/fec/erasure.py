"""Defines packet-level FEC: an erasure code that recovers lost packets from parity packets."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.fec.base import PacketCode, check_code_size


class Erasure(PacketCode):
    """Follows every k packets with n − k parity packets; any k of the n restore the rest.

    Côté 1999, 3.3.1. A parity packet is as long as the longest of its group, and two bytes more,
    which restore the lengths.
    """

    kind: Literal["erasure"] = "erasure"
    n: int = Field(ge=1, le=255, description="the packets in a group, parity included")
    k: int = Field(ge=1, le=255, description="those that carry video")
    is_ideal: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_code_size(self.n, self.k)
        return self

    @property
    def parity_header_bytes(self) -> int:
        return 2
