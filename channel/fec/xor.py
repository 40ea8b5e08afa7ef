"""Defines FEC by XOR parity packets, as WebRTC sends them."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.fec.blocks import BlockCode

# For each format: the most packets that a mask can name, and the length of its header.
_HEADER_BYTES = {"flexfec": {15: 12, 46: 16, 110: 24}, "ulpfec": {16: 14, 48: 18}}
# ULPFEC travels inside RED (RFC 2198), and so does the video that it protects.
_RED_BYTES = 1
_MOST_VIDEO = 48


class Xor(BlockCode):
    """Follows every k packets with n − k XORs of them; each restores one loss among its packets.

    FlexFEC (RFC 8627) or ULPFEC (RFC 5109), with their headers. The masks are interleaved: video
    packet i is in parity packet i mod (n − k), so a run of n − k of them can be restored.
    """

    kind: Literal["xor"] = "xor"
    n: int | None = Field(
        None, ge=2, le=2 * _MOST_VIDEO, description="the packets in a group, parity included"
    )
    k: int | None = Field(None, ge=1, le=_MOST_VIDEO, description="those that carry video")
    format: Literal["flexfec", "ulpfec"] = Field("flexfec", description="whose headers it has")
    is_ideal: ClassVar[bool] = False
    most_video: ClassVar[int] = _MOST_VIDEO
    most_packets: ClassVar[int] = 2 * _MOST_VIDEO

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.n and self.k and not self.k < self.n <= 2 * self.k:
            raise ValueError(
                f"transport.fec: xor has from 1 to k parity packets, so with k = {self.k}, n must "
                f"be from {self.k + 1} to {2 * self.k}, not {self.n}"
            )
        return self

    @property
    def parity_header_bytes(self) -> int:
        packets = self.k or _MOST_VIDEO
        return min(size for most, size in _HEADER_BYTES[self.format].items() if packets <= most)

    @property
    def packet_header_bytes(self) -> int:
        return _RED_BYTES if self.format == "ulpfec" else 0
