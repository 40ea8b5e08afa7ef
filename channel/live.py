"""A link that carries a stream a picture at a time, while the stream is still being made."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from channel.arrays import NOWHERE, Flags, Integers, Sizes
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
    # For each segment; and the wrong bits, counted through the segments sent.
    arrived: Flags
    flips: Integers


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

    def send(self, sizes: Sizes, protected: bool = False) -> Delivery:
        span, traffic = Span(self._transport, [sizes]), self.traffic
        traffic.wire_bits += span.wire_bits
        events = NOWHERE
        if not protected:
            traffic.bits_sent += span.exposed_bits
            traffic.packets_sent += span.packets
            events = self._next_events(span.exposed_bits if self._flips_bits else span.places)
        if not len(events):
            return Delivery(np.ones(len(sizes), np.bool_), NOWHERE)
        if self._flips_bits:
            lost, damaged, flips = span.after_errors(events, self._keeps_damaged)
            traffic.bit_errors += len(events)
            traffic.packets_damaged += damaged
        else:
            places = np.bincount(events, minlength=span.places) > 0
            lost, flips = span.after_losses(places[np.newaxis])[0], NOWHERE
        traffic.packets_lost += int(np.count_nonzero(lost))
        return Delivery(span.arrived(lost[np.newaxis])[0], flips)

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
