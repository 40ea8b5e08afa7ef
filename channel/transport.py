"""Defines the `transport` section of a sweep, and turns a picture's segments into packets."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, Field, model_validator

from channel.features import ENCODER, MACROBLOCK_LOSS, REAL_PACKETS, Needs
from channel.fec.base import Fec, NoFec
from channel.fec.coder import CodeRules
from channel.fec.dispatch import rules_of
from channel.framing import Framing, Rtp, TsFraming
from channel.packets.base import Packing
from channel.packets.interleaved import Interleaved
from channel.packets.picture import ByPicture
from channel.packets.segment import BySegment
from channel.transport_stream.multiplex import Multiplex
from channel.transport_stream.muxing import Muxer
from channel.transport_stream.sizes import TS_PACKET_BYTES, TS_PACKETS_PER_DATAGRAM

# A packet is described by the picture's segments that it carries, whole or in part; by its size in
# bytes, framing included; and by the part of that which is not video. A named tuple would take
# longer to make than all the rest of packetising. In a transport stream a packet may carry no
# segment, or some of later pictures, whose numbers then run on.
Packet = tuple[Sequence[int], int, int]


class Transport(BaseModel, frozen=True, extra="forbid"):
    """These settings say how segments are packetised, framed and protected by FEC."""

    bitrate: int | None = Field(
        None,
        ge=1000,
        le=10**9,
        description="the bit rate on the wire; headers and parity come out of it, so costs are "
        "equal",
    )
    packets: Packing = Field(
        BySegment(),
        description="how segments are put into packets; under srt and rtp-ts, picture by default",
    )
    mtu: int | None = Field(
        None,
        description="the largest packet in bytes, with its framing; by default that of the framing",
    )
    framing: Framing = Field(Rtp(), description="the header and the check of each packet")
    fec: Fec = Field(NoFec(), description="the forward error correction (FEC)")
    interleave: int = Field(
        1, ge=1, le=4096, description="how many code words or parity groups are sent in turns"
    )
    flush: bool = Field(
        False,
        description="whether code words and parity groups end with each picture; under feedback "
        "on a channel that flips bits, they do",
    )
    protect_first: int = Field(
        1, ge=0, description="so many pictures at the start are spared every loss"
    )
    loses: Literal["packets", "macroblocks"] = Field(
        "packets",
        description="to lose single macroblocks is an idealisation, for tests of concealment",
    )

    key_needs: ClassVar[Mapping[str, Needs]] = {
        "bitrate": {ENCODER: "{part} needs an encoder, and {obstacle} keeps the file's own rate"},
        "loses": {MACROBLOCK_LOSS: "{part} needs {offered_by}, not {obstacle}"},
    }
    key_rules_out: ClassVar[Mapping[str, Collection[str]]] = {"loses": (REAL_PACKETS,)}

    @property
    def loses_macroblocks(self) -> bool:
        return self.loses == "macroblocks"

    @property
    def largest_packet(self) -> int:
        """The MTU in bytes: the one given, or else the framing's own."""
        return self.mtu or self.framing.default_mtu

    @property
    def overheads(self) -> tuple[int, int]:
        """The bytes of all headers: in a packet of whole segments, and in a fragment."""
        common = self.framing.overhead + self.fec.packet_header_bytes
        whole, fragment = self.framing.payload_headers
        return common + whole, common + fragment

    @property
    def header_bytes(self) -> int:
        """The most bytes of a packet that are headers."""
        return max(self.overheads)

    @property
    def code_rules(self) -> CodeRules:
        return rules_of(self.fec, self.interleave)

    @property
    def ends_with_picture(self) -> bool:
        """Whether no code word or parity packet spans two pictures."""
        return self.flush or self.fec.ends_with_picture

    @property
    def ts_packets(self) -> int:
        """How many TS packets a datagram holds, if the framing carries a transport stream."""
        if not self.mtu:
            return TS_PACKETS_PER_DATAGRAM
        room = self.mtu - self.fec.parity_header_bytes - self.header_bytes
        return min(room // TS_PACKET_BYTES, TS_PACKETS_PER_DATAGRAM)

    @property
    def multiplex(self) -> Multiplex | None:
        """The user's own transport stream, if that is sent whole."""
        content = self.framing.content if isinstance(self.framing, TsFraming) else None
        return content if isinstance(content, Multiplex) else None

    @property
    def padding_bits(self) -> int:
        """The bits of a whole stream's null packets."""
        return self.multiplex.null_bits if self.multiplex else 0

    def for_codec(self, payload_headers: tuple[int, int]) -> "Transport":
        """Returns these settings for a codec whose RTP payload format has these headers."""
        return Transport(**dict(self) | {"framing": self.framing.for_codec(payload_headers)})

    @model_validator(mode="before")
    @classmethod
    def _pack_by_default(cls, keys: dict[str, Any]) -> dict[str, Any]:
        """A transport stream usually has a PES packet for each picture."""
        is_ts = isinstance(keys.get("framing"), TsFraming)
        return {"packets": ByPicture()} | keys if is_ts else keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        smallest = self.framing.overhead + self.framing.smallest_payload
        largest = self.framing.largest_mtu
        if self.mtu is not None and not smallest <= self.mtu <= largest:
            raise ValueError(
                f"transport.mtu counts the {self.framing.overhead} bytes of {self.framing.kind} "
                f"framing, and must be from {smallest} to {largest}, not {self.mtu}"
            )
        is_ts = isinstance(self.framing, TsFraming)
        room = self.largest_packet - self.fec.parity_header_bytes - self.header_bytes
        if room < (TS_PACKET_BYTES if is_ts else 1):
            raise ValueError(
                f"transport.mtu is {self.mtu}, which leaves no room for video beside the headers"
            )
        if is_ts and isinstance(self.packets, Interleaved):
            raise ValueError(
                f"transport.framing: {self.framing.kind} carries a transport stream, which keeps "
                "segments in order. Use transport.packets: picture or segment"
            )
        if self.interleave > 1 or self.flush:
            key = "flush" if self.flush else "interleave"
            if isinstance(self.fec, NoFec):
                raise ValueError(
                    f"transport.{key} acts on the words of a code, and needs transport.fec"
                )
            if not self.fec.has_groups:
                raise ValueError(
                    f"transport.{key} acts on groups of n and k packets, and this transport.fec: "
                    f"{self.fec.kind} has none. Remove it"
                )
        if self.loses_macroblocks and not isinstance(self.fec, NoFec):
            raise ValueError("transport.fec cannot act with transport.loses: macroblocks")
        return self

    def packetise(self, segment_bytes: Sequence[int], number: int = 0) -> list[Packet]:
        """Returns the packets of the picture with this `number`, in the order sent.

        A packet takes whole segments of one group while they fit in the MTU. A segment that is too
        large for any packet is cut into fragments, which travel alone.
        """
        if isinstance(self.framing, TsFraming):
            return self._datagrams(self.framing.content, segment_bytes, number)
        overhead, fragment_overhead = self.overheads
        # A video packet leaves room, so that its parity packet fits in the MTU too.
        mtu = self.largest_packet - self.fec.parity_header_bytes
        packets: list[Packet] = []
        for group in self.packets.groups(len(segment_bytes)):
            # The packet that is being filled.
            joined: list[int] = []
            size = overhead
            for segment in group:
                length = segment_bytes[segment]
                if joined and size + length > mtu:
                    packets.append((tuple(joined), size, overhead))
                    joined = []
                    size = overhead
                if size + length <= mtu:
                    joined.append(segment)
                    size += length
                    continue
                for part in self.framing.fragments(length, mtu - fragment_overhead):
                    packets.append(((segment,), fragment_overhead + part, fragment_overhead))
            if joined:
                packets.append((tuple(joined), size, overhead))
        return packets

    def _datagrams(
        self, content: Muxer | Multiplex, segment_bytes: Sequence[int], number: int
    ) -> list[Packet]:
        if isinstance(content, Multiplex):
            datagrams = content.datagrams_of(number)
        else:
            groups = self.packets.groups(len(segment_bytes))
            datagrams = content.datagrams(number, segment_bytes, groups, self.ts_packets)
        overhead, _ = self.overheads
        return [(each, overhead + size, overhead + size - video) for each, size, video in datagrams]

    def wire_bytes(self, segment_bytes: Sequence[int], number: int = 0) -> int:
        """Returns the total size of one picture's packets, with framing but without FEC."""
        return sum(size for _, size, _ in self.packetise(segment_bytes, number))
