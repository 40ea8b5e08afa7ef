"""Defines the choices for `transport.framing`: a packet's overhead and its error detection."""

from binascii import crc_hqx
from collections.abc import Collection, Mapping
from functools import cache
from math import comb
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from channel.arrays import Flags, Integers
from channel.features import BIT_ERRORS, Needs
from channel.method import Method
from channel.transport_stream.multiplex import Multiplex
from channel.transport_stream.muxing import MEAN_PES_BYTES, Muxer
from channel.transport_stream.sizes import TS_PACKET_BYTES, TS_PACKETS_PER_DATAGRAM


class Framing(Method):
    """A framing puts a header, and perhaps a trailer, around each packet's payload.

    A bit error in the header loses the packet, unless the header has a code of its own.
    """

    # The bytes that are added to each packet.
    overhead: ClassVar[int]
    # The part of the overhead that follows the payload.
    trailer: ClassVar[int] = 0
    # The default and the upper limit of `transport.mtu`, in bytes, overhead included.
    default_mtu: ClassVar[int] = 1500
    largest_mtu: ClassVar[int] = 1 << 30
    smallest_payload: ClassVar[int] = 8
    # Whether a segment's fragments are of equal size, which keeps their parity packets short.
    splits_evenly: ClassVar[bool] = False

    @property
    def payload_headers(self) -> tuple[int, int]:
        """The bytes beyond `overhead`: in a packet of whole segments, and in a fragment."""
        return 0, 0

    @property
    def group_overhead(self) -> int:
        """The bytes that it costs, on average, to begin one more group of a packing."""
        return self.overhead

    @property
    def period(self) -> int:
        """The number of pictures after which its overhead repeats itself."""
        return 1

    def for_codec(self, payload_headers: tuple[int, int]) -> Self:
        """Returns the framing for a codec whose RTP payload format has these `payload_headers`."""
        return self

    def fragments(self, length: int, room: int) -> list[int]:
        """Returns the lengths of the fewest fragments, of at most `room` bytes, for a segment."""
        count = -(-length // room)
        if self.splits_evenly:
            return [(length + index) // count for index in range(count)]
        return [room] * (count - 1) + [length - room * (count - 1)]

    def loses_header(self, packets: Integers, bits_before: Integers, count: int) -> Flags:
        """Returns whether each of `count` packets is lost with its header.

        For each bit error in a header, `packets` gives its packet and `bits_before` the number of
        bits that precede it there.
        """
        return np.bincount(packets, minlength=count) > 0

    def overhead_loss(self, ber: float) -> float:
        """Returns the probability that independent bit errors in its overhead lose a packet."""
        return 1 - (1 - ber) ** (8 * self.overhead)

    def fails_check(self, packets: Integers, bits_after: Integers, count: int) -> Flags:
        """Returns whether each of `count` packets fails its error check.

        For each bit error after a header, `packets` gives its packet and `bits_after` the number of
        bits that follow it there. Unless a framing has a check of its own, every error is detected.
        """
        return np.bincount(packets, minlength=count) > 0


class Rtp(Framing):
    """IP, UDP and RTP headers: 40 bytes a packet.

    Côté 1999, 7.3. The two bytes of payload header replace two of the start code, and cost nothing.
    """

    kind: Literal["rtp"] = "rtp"
    overhead: ClassVar[int] = 40
    largest_mtu: ClassVar[int] = 65535
    splits_evenly: ClassVar[bool] = True


class RtpPayload(Framing):
    """RTP as WebRTC sends it: 62 bytes and the codec's payload header, in packets of 1238 at most.

    IP, UDP and RTP take 40 bytes, the header extensions for the time of sending and the
    transport-wide sequence number 12, and SRTP's tag 10. RTP's own part is at most 1200 bytes.
    """

    kind: Literal["rtp-payload"] = "rtp-payload"
    overhead: ClassVar[int] = Rtp.overhead + 12 + 10
    default_mtu: ClassVar[int] = 1238
    largest_mtu: ClassVar[int] = Rtp.largest_mtu
    splits_evenly: ClassVar[bool] = True
    # No decoder here reads a payload header that has bit errors.
    rules_out: ClassVar[Collection[str]] = (BIT_ERRORS,)
    _payload_headers: tuple[int, int] = (0, 0)

    @property
    def payload_headers(self) -> tuple[int, int]:
        return self._payload_headers

    def for_codec(self, payload_headers: tuple[int, int]) -> Self:
        framing = self.model_copy()
        framing._payload_headers = payload_headers
        return framing


class TsFraming(Framing):
    """A framing whose payload is an MPEG transport stream, seven TS packets at a time."""

    largest_mtu: ClassVar[int] = 1500
    smallest_payload: ClassVar[int] = TS_PACKET_BYTES
    # UDP delivers no datagram with wrong bits.
    rules_out: ClassVar[Collection[str]] = (BIT_ERRORS,)
    _content: Muxer | Multiplex = Muxer()

    @property
    def content(self) -> Muxer | Multiplex:
        """What makes the transport stream of a point's pictures, or else the user's own."""
        return self._content

    @property
    def group_overhead(self) -> int:
        return self.overhead + MEAN_PES_BYTES

    @property
    def period(self) -> int:
        return self.content.table_period if isinstance(self.content, Muxer) else 1

    def carrying(self, content: Muxer | Multiplex) -> Self:
        framing = self.model_copy()
        framing._content = content
        return framing


class Srt(TsFraming):
    """A transport stream in SRT: 44 bytes of IP, UDP and SRT around seven TS packets."""

    kind: Literal["srt"] = "srt"
    overhead: ClassVar[int] = 44
    default_mtu: ClassVar[int] = overhead + TS_PACKETS_PER_DATAGRAM * TS_PACKET_BYTES


class RtpTs(TsFraming):
    """A transport stream in RTP, as for SMPTE 2022 and RIST: 40 bytes around seven TS packets."""

    kind: Literal["rtp-ts"] = "rtp-ts"
    overhead: ClassVar[int] = Rtp.overhead
    default_mtu: ClassVar[int] = overhead + TS_PACKETS_PER_DATAGRAM * TS_PACKET_BYTES


class _TolerantField(NamedTuple):
    """A part of a header that is read rightly with up to `most_errors` wrong bits."""

    bits: int
    most_errors: int

    def survival(self, ber: float) -> float:
        """Returns the probability that it is read rightly, under independent bit errors."""
        return sum(
            comb(self.bits, errors) * ber**errors * (1 - ber) ** (self.bits - errors)
            for errors in range(self.most_errors + 1)
        )


_FLAG = _TolerantField(bits=16, most_errors=1)
_GOLAY_WORD = _TolerantField(bits=24, most_errors=3)


class H223(Framing):
    """The H.223 multiplex: 5 bytes of flag and header, at most 254 of payload, and a CRC-16.

    Côté 1999, 8.2. The CRC's polynomial is x¹⁶ + x¹² + x⁵ + 1. Errors that it misses reach the
    decoder.

    With `golay`, the header is protected as in Annex B. Its 24 bits are a word of the extended
    Golay code, which corrects three errors and no more. The flag's 16 bits are found by
    correlation, whose threshold is the receiver's choice: here one of them may be wrong.
    """

    kind: Literal["h223"] = "h223"
    golay: bool = Field(False, description="correct errors in the header, as Annex B does")
    overhead: ClassVar[int] = 7
    trailer: ClassVar[int] = 2
    default_mtu: ClassVar[int] = 261
    largest_mtu: ClassVar[int] = 261
    key_needs: ClassVar[Mapping[str, Needs]] = {
        "golay": {BIT_ERRORS: "{part} corrects bits, but {obstacle} loses whole packets"}
    }

    def loses_header(self, packets: Integers, bits_before: Integers, count: int) -> Flags:
        if not self.golay:
            return super().loses_header(packets, bits_before, count)
        in_flag = bits_before < _FLAG.bits
        flag_errors = np.bincount(packets[in_flag], minlength=count)
        word_errors = np.bincount(packets[~in_flag], minlength=count)
        return (flag_errors > _FLAG.most_errors) | (word_errors > _GOLAY_WORD.most_errors)

    def overhead_loss(self, ber: float) -> float:
        if not self.golay:
            return super().overhead_loss(ber)
        return 1 - _FLAG.survival(ber) * _GOLAY_WORD.survival(ber) * (1 - ber) ** (8 * self.trailer)

    def fails_check(self, packets: Integers, bits_after: Integers, count: int) -> Flags:
        remainders = np.zeros(count, np.int64)
        np.bitwise_xor.at(remainders, packets, _crc_of_one_bit()[bits_after])
        failed: Flags = remainders != 0
        return failed


@cache
def _crc_of_one_bit() -> Integers:
    """Returns the CRC of a single wrong bit, indexed by its distance from the packet's end.

    A CRC is linear, so the remainder of a damaged packet is the XOR of those of its errors.
    """
    length = H223.largest_mtu
    return np.array([crc_hqx((1 << bit).to_bytes(length), 0) for bit in range(8 * length)])


class NoFraming(Framing):
    """Packets have no overhead, and are of any length unless `transport.mtu` is set.

    A packet also fails its check if part of it lies in a word that FEC could not correct, as in
    Wiegand, Färber, Stuhlmüller and Girod 2000.
    """

    kind: Literal["none"] = "none"
    overhead: ClassVar[int] = 0
    default_mtu: ClassVar[int] = 1 << 30


FRAMINGS: dict[str, type[Framing]] = {
    "rtp": Rtp,
    "rtp-payload": RtpPayload,
    "rtp-ts": RtpTs,
    "srt": Srt,
    "h223": H223,
    "none": NoFraming,
}
