"""A link that carries a stream a picture at a time, while the stream is still being made."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from channel.arrays import NOWHERE, Flags, Integers, SegmentBits
from channel.fec.base import NoFec
from channel.models.base import ErrorProcess, Process
from channel.span import Span
from channel.transport import Transport

# The first draw, in packets or in bits.
_FIRST_PLACES = 4096
_FIRST_BITS = 1 << 20


@dataclass
class Traffic:
    """Only `wire_bits` counts the protected pictures."""

    wire_bits: int = 0
    bits_sent: int = 0
    bit_errors: int = 0
    packets_sent: int = 0
    packets_lost: int = 0
    packets_damaged: int = 0


class Delivery(NamedTuple):
    # For each segment; and the wrong bits of those that have any.
    arrived: Flags
    flips: dict[int, Integers]


class LiveLink:
    """It meets the same channel as a `Transmission` that flushes. `random` starts a stream anew."""

    def __init__(
        self,
        transport: Transport,
        process: Process,
        random: Callable[[], np.random.Generator],
        keeps_damaged: bool,
    ) -> None:
        self._transport, self._process, self._random = transport, process, random
        self._keeps_damaged, self._flips_bits = keeps_damaged, isinstance(process, ErrorProcess)
        self.traffic = Traffic()
        # The places lost, or the bits wrong, among the first `_drawn`; and how many are used.
        self._events, self._drawn, self._used = NOWHERE, 0, 0

    def send(self, sizes: SegmentBits, protected: bool = False) -> Delivery:
        if not self._flips_bits and isinstance(self._transport.fec, NoFec):
            return self._send_bare(sizes, protected)
        span = Span(self._transport, [sizes])
        events = self._count(
            span.wire_bits, span.exposed_bits, span.packets, span.places, protected
        )
        if not len(events):
            return Delivery(np.ones(len(sizes), np.bool_), {})
        if self._flips_bits:
            lost, damaged, flips = span.after_errors(events, self._keeps_damaged)
            self.traffic.bit_errors += len(events)
            self.traffic.packets_damaged += damaged
        else:
            places = np.bincount(events, minlength=span.places) > 0
            lost, flips = span.after_losses(places[np.newaxis])[0], NOWHERE
        self.traffic.packets_lost += int(np.count_nonzero(lost))
        arrived = span.arrived(lost[np.newaxis])[0]
        return Delivery(arrived, _by_segment(flips, sizes, arrived) if len(flips) else {})

    def _send_bare(self, sizes: SegmentBits, protected: bool) -> Delivery:
        """Packets that are lost or not, and nothing more, are not worth laying out bit by bit."""
        packets = self._transport.packetise([sum(bits) // 8 for bits in sizes])
        bits = 8 * sum(packet.wire_bytes for packet in packets)
        arrived = [True] * len(sizes)
        for lost in self._count(bits, bits, len(packets), len(packets), protected).tolist():
            self.traffic.packets_lost += 1
            for segment in packets[lost].segments:
                arrived[segment] = False
        return Delivery(np.array(arrived), {})

    def _count(
        self, bits: int, exposed: int, packets: int, places: int, protected: bool
    ) -> Integers:
        """Adds to the traffic, and returns what the channel does to it."""
        self.traffic.wire_bits += bits
        if protected:
            return NOWHERE
        self.traffic.bits_sent += exposed
        self.traffic.packets_sent += packets
        return self._next_events(exposed if self._flips_bits else places)

    def _next_events(self, count: int) -> Integers:
        start, self._used = self._used, self._used + count
        if self._used > self._drawn:
            # A longer draw begins with the shorter one.
            process = self._process
            self._drawn = max(2 * self._used, _FIRST_BITS if self._flips_bits else _FIRST_PLACES)
            if isinstance(process, ErrorProcess):
                self._events = process.errors(self._random(), self._drawn)
            else:
                self._events = np.flatnonzero(process.losses(self._random(), self._drawn))
        first, end = self._events.searchsorted((start, self._used))
        events: Integers = self._events[first:end] - start
        return events


def _by_segment(flips: Integers, sizes: SegmentBits, arrived: Flags) -> dict[int, Integers]:
    starts = np.cumsum([0, *map(sum, sizes)])
    owners = np.searchsorted(starts, flips, "right") - 1
    hit = set(owners.tolist())
    return {number: flips[owners == number] - starts[number] for number in hit if arrived[number]}
