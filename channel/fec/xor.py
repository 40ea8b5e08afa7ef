"""Defines FEC by XOR parity packets, as WebRTC sends them."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.fec.base import PacketCode, check_code_size

# For each format: the most packets that a mask can name, and the length of its header.
_HEADER_BYTES = {"flexfec": {15: 12, 46: 16, 110: 24}, "ulpfec": {16: 14, 48: 18}}
# ULPFEC travels inside RED (RFC 2198), and so does the video that it protects.
_RED_BYTES = 1


class Xor(PacketCode):
    """Follows every k packets with n − k XORs of them; each restores one loss among its packets.

    FlexFEC (RFC 8627) or ULPFEC (RFC 5109), with their headers. The masks are interleaved: video
    packet i is in parity packet i mod (n − k), so a run of n − k of them can be restored.
    """

    kind: Literal["xor"] = "xor"
    n: int = Field(ge=2, le=96, description="the packets in a group, parity included")
    k: int = Field(ge=1, le=48, description="those that carry video")
    format: Literal["flexfec", "ulpfec"] = Field("flexfec", description="whose headers it has")
    is_ideal: ClassVar[bool] = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_code_size(self.n, self.k)
        if not self.k < self.n <= 2 * self.k:
            raise ValueError(
                f"transport.fec: xor has from 1 to k parity packets, so with k = {self.k}, n must "
                f"be from {self.k + 1} to {2 * self.k}, not {self.n}"
            )
        return self

    @property
    def parity_header_bytes(self) -> int:
        return min(size for most, size in _HEADER_BYTES[self.format].items() if self.k <= most)

    @property
    def packet_header_bytes(self) -> int:
        return _RED_BYTES if self.format == "ulpfec" else 0
