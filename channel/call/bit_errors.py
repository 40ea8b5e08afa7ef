"""Decides which of a call's packets fail their check, on a channel that flips bits.

The event loop knows only whole packets. So each time that it runs out of draws, this runs the
channel and the FEC decoder over the span that is being sent, and tells it which packets to lose.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Integers, SegmentBits
from channel.call.record import Traffic
from channel.endpoints.headers import Packets
from channel.fec.base import BitCode, NoFec
from channel.framing import NoFraming, TsFraming
from channel.models.base import ErrorProcess, Process
from channel.packets.picture import ByPicture
from channel.span import Damage, Span
from channel.transmission import spans_of
from channel.transport import Transport

# The channel is drawn at least this far ahead.
_FIRST_DRAW_BITS = 1 << 20


class BitErrors:
    """The bit errors of one call. They are those that a `Transmission` meets in the same trial.

    With `keeps_damaged`, a packet that fails its check is decoded unless a better copy comes.
    """

    def __init__(
        self,
        transport: Transport,
        process: Process,
        random: Callable[[], np.random.Generator],
        keeps_damaged: bool,
    ) -> None:
        self._transport = transport
        # A packet is resent by itself, without parity packets.
        code = transport.fec if isinstance(transport.fec, BitCode) else NoFec()
        self._resending = transport.model_copy(update={"packets": ByPicture(), "fec": code})
        self._process = process
        self._random = random
        self._keeps_damaged = keeps_damaged
        self._pictures: list[SegmentBits] = []
        # The positions of the errors among the first `_bits_drawn` on the channel.
        self._errors = NO_POSITIONS
        self._bits_drawn = 0
        # The bits of the stream that are in the spans so far, protected pictures apart.
        self._stream_bits = 0
        # For each packet that failed: its span, its number there, and the span's first bit.
        self._failed: dict[int, tuple[Span, int, int]] = {}
        self.damaged: dict[int, Integers] = {}
        self.resent_bits = self._parity_bits = 0
        self._wire_bits = self._bits_sent = self._bit_errors = self._lost = self._damaged = 0

    def offer(self, packets: Packets) -> None:
        self._pictures[packets.start :] = packets.segment_bits

    def draw_span(self, first_packet: int, picture: int) -> Flags:
        """Sends the span that begins with this packet, and returns which of its packets to lose."""
        protected = self._pictures[: self._transport.protect_first]
        ends_with_picture = self._transport.ends_with_picture
        pictures = self._pictures[picture : picture + 1 if ends_with_picture else None]
        sizes = tuple(tuple(map(tuple, each)) for each in pictures)
        span = _span_of(self._transport, sizes, picture)
        start = self._stream_bits + sum(sum(bits) for each in protected for bits in each)
        self._stream_bits += span.stream_bits
        self._parity_bits += span.parity_bits
        damage = self._send(span)
        failed = np.flatnonzero(damage.failed_packets).tolist()
        for packet in failed:
            self._failed[first_packet + span.video_indices[packet]] = span, packet, start
        if failed or len(damage.flips):
            owners = span.packets_with(damage.flips)
            for packet in {*owners.tolist(), *failed}:
                if not damage.lost_packets[packet]:
                    flips = start + damage.flips[owners == packet]
                    self.damaged[first_packet + span.video_indices[packet]] = flips
        # The span has used the parity already, so the receiver is given none.
        is_lost = np.ones(span.packets, np.bool_)
        is_lost[span.video_indices] = damage.failed_packets
        return is_lost

    def draw_resent(self, packet: int) -> Flags:
        """Sends a packet again, and returns whether to lose it, as an array of one flag."""
        first_span, number, start = self._failed[packet]
        if isinstance(self._transport.framing, TsFraming):
            # A datagram is not multiplexed anew. It has no code, and any wrong bit loses it.
            starts, bits = NO_POSITIONS, 8 * int(first_span.packet_bytes[number])
            sizes: SegmentBits = ((bits,),)
            span = _span_of(Transport(framing=NoFraming()), (sizes,))
        else:
            starts, sizes = first_span.payload_of(number)
            span = _span_of(self._resending, (sizes,))
        self.resent_bits += span.wire_bits
        damage = self._send(span)
        if not damage.lost_packets[0]:
            own_starts = np.cumsum([0, *map(sum, sizes)])
            units = own_starts.searchsorted(damage.flips, "right") - 1
            self.damaged[packet] = start + starts[units] + damage.flips - own_starts[units]
        return damage.failed_packets

    def counted_in(self, traffic: Traffic) -> Traffic:
        """Returns a call's traffic with its bits as they were coded, and with their errors."""
        protected = spans_of(self._transport, self._pictures[: self._transport.protect_first])
        return traffic._replace(
            wire_bits=sum(span.wire_bits for span in protected) + self._wire_bits,
            parity_bits=sum(span.parity_bits for span in protected) + self._parity_bits,
            resent_bits=self.resent_bits,
            bits_sent=self._bits_sent,
            copies_lost=self._lost,
            bit_errors=self._bit_errors,
            packets_damaged=self._damaged,
        )

    def _send(self, span: Span) -> Damage:
        start = self._bits_sent
        self._bits_sent += span.exposed_bits
        if self._bits_sent > self._bits_drawn and isinstance(self._process, ErrorProcess):
            # A longer draw begins with the shorter one, so drawing again keeps the past errors.
            self._bits_drawn = max(2 * self._bits_sent, _FIRST_DRAW_BITS)
            self._errors = self._process.errors(self._random(), self._bits_drawn)
        first, end = self._errors.searchsorted((start, self._bits_sent))
        damage = span.after_errors(self._errors[first:end] - start, self._keeps_damaged)
        self._wire_bits += span.wire_bits
        self._bit_errors += int(end - first)
        self._lost += int(np.count_nonzero(damage.lost_packets))
        self._damaged += damage.damaged_packets
        return damage


# The calls of a point send the same pictures again and again, until their streams diverge.
@lru_cache(maxsize=2048)
def _span_of(transport: Transport, pictures: tuple[SegmentBits, ...], start: int = 0) -> Span:
    return Span(transport, pictures, start=start)
