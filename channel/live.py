"""Sends a stream one picture at a time, for encoders that react to feedback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Integers, SegmentBits
from channel.fec.base import NoFec
from channel.models.base import ErrorProcess, Process
from channel.span import Span
from channel.transport import Transport

# The channel is drawn at least this far ahead.
_FIRST_DRAW_PACKETS = 4096
_FIRST_DRAW_BITS = 1 << 20


@dataclass
class Traffic:
    """These counters add up what a link has carried. Only `wire_bits` counts protected pictures."""

    wire_bits: int = 0
    bits_sent: int = 0
    bit_errors: int = 0
    packets_sent: int = 0
    packets_lost: int = 0
    packets_damaged: int = 0


class Delivery(NamedTuple):
    """This is what the receiver gets of the segments that were sent together."""

    # Whether each segment arrived.
    arrived: Flags
    # For each segment that arrived with bit errors, where in it they are.
    flips: dict[int, Integers]


class LiveLink:
    """This link carries one trial's stream while the stream is still being encoded.

    It sees the same losses and bit errors as a `Transmission` that flushes its FEC after each
    picture. Each call of `random` must return a new generator in the same initial state. With
    `keeps_damaged`, a packet that fails its check is still delivered if its header is intact.
    """

    def __init__(
        self,
        transport: Transport,
        process: Process,
        random: Callable[[], np.random.Generator],
        keeps_damaged: bool,
    ) -> None:
        self._transport = transport
        self._process = process
        self._new_generator = random
        self._keeps_damaged = keeps_damaged
        self._flips_bits = isinstance(process, ErrorProcess)
        self.traffic = Traffic()
        # `_events` has the positions of the losses or bit errors among the first `_drawn` places
        # or bits. Of those places or bits, `_used` have been sent.
        self._events = NO_POSITIONS
        self._drawn = 0
        self._used = 0

    def send(self, sizes: SegmentBits, protected: bool = False) -> Delivery:
        """Sends segments of these sizes, and returns what arrives. `protected` ones always do."""
        if not self._flips_bits and isinstance(self._transport.fec, NoFec):
            return self._send_without_fec(sizes, protected)
        span = Span(self._transport, [sizes])
        events = self._transmit(
            span.wire_bits, span.exposed_bits, span.packets, span.places, protected
        )
        if not len(events):
            return Delivery(np.ones(len(sizes), np.bool_), {})
        if self._flips_bits:
            lost, damaged, flips = span.after_errors(events, self._keeps_damaged)
            self.traffic.bit_errors += len(events)
            self.traffic.packets_damaged += damaged
        else:
            lost_places = np.bincount(events, minlength=span.places) > 0
            lost = span.after_losses(lost_places[np.newaxis])[0]
            flips = NO_POSITIONS
        self.traffic.packets_lost += int(np.count_nonzero(lost))
        arrived = span.arrived(lost[np.newaxis])[0]
        return Delivery(arrived, _by_segment(flips, sizes, arrived) if len(flips) else {})

    def _send_without_fec(self, sizes: SegmentBits, protected: bool) -> Delivery:
        """Sends over a packet-loss channel without FEC, which needs no bit-level `Span`."""
        packets = self._transport.packetise([sum(bits) // 8 for bits in sizes])
        bits = 8 * sum(packet.wire_bytes for packet in packets)
        arrived = [True] * len(sizes)
        for lost in self._transmit(bits, bits, len(packets), len(packets), protected).tolist():
            self.traffic.packets_lost += 1
            for segment in packets[lost].segments:
                arrived[segment] = False
        return Delivery(np.array(arrived), {})

    def _transmit(
        self, bits: int, exposed_bits: int, packets: int, places: int, protected: bool
    ) -> Integers:
        """Adds to the traffic counters, and returns the lost places or the wrong bits."""
        self.traffic.wire_bits += bits
        if protected:
            return NO_POSITIONS
        self.traffic.bits_sent += exposed_bits
        self.traffic.packets_sent += packets
        return self._next_events(exposed_bits if self._flips_bits else places)

    def _next_events(self, count: int) -> Integers:
        """Returns the positions of the losses or errors among the next `count` places or bits."""
        start = self._used
        self._used += count
        if self._used > self._drawn:
            # A longer draw begins with the shorter one, so drawing again keeps past events.
            process = self._process
            self._drawn = max(
                2 * self._used, _FIRST_DRAW_BITS if self._flips_bits else _FIRST_DRAW_PACKETS
            )
            if isinstance(process, ErrorProcess):
                self._events = process.errors(self._new_generator(), self._drawn)
            else:
                self._events = np.flatnonzero(process.losses(self._new_generator(), self._drawn))
        first, end = self._events.searchsorted((start, self._used))
        events: Integers = self._events[first:end] - start
        return events


def _by_segment(flips: Integers, sizes: SegmentBits, arrived: Flags) -> dict[int, Integers]:
    """Groups bit errors by the segments that arrived, counting from each segment's start."""
    starts = np.cumsum([0, *map(sum, sizes)])
    segments = np.searchsorted(starts, flips, "right") - 1
    damaged_segments = set(segments.tolist())
    return {
        number: flips[segments == number] - starts[number]
        for number in damaged_segments
        if arrived[number]
    }
