"""A run of pictures on the wire, which error correction treats as one piece."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channel.arrays import NOWHERE, Flags, Integers, SegmentBits
from channel.fec.base import BitCode, Mended, Runs
from channel.fec.erasure import Erasure
from channel.fec.interleaver import origins
from channel.transport import Transport

# A segment, or a fragment of one. Bits count in the span's stream, and in the packet.
_PIECE = np.dtype(
    [(name, np.int64) for name in ("packet", "segment", "picture", "start", "offset", "bits")]
)


class Damage(NamedTuple):
    """What one pattern of bit errors leaves. Packets are those that carry video."""

    lost_packets: Flags
    damaged_packets: int
    # The wrong bits in the packets that were kept, counted in the span's stream.
    flips: Integers


class Span:
    """Packets that carry video are numbered in the order made. Places count in the order sent."""

    def __init__(self, transport: Transport, pictures: Sequence[SegmentBits]) -> None:
        self._transport, self._sizes = transport, [sizes for each in pictures for sizes in each]
        self.segments, self.stream_bits = len(self._sizes), sum(map(sum, self._sizes))
        packet_bytes: list[int] = []
        self._pieces = np.array([*self._lay_out(pictures, packet_bytes)], _PIECE)
        self.packets = len(packet_bytes)
        # With parity packets: where each packet is in its group, and each of those is sent.
        lengths, self._in_groups = np.array(packet_bytes), np.arange(self.packets)
        self._sent_at = self._in_groups
        if isinstance(fec := transport.fec, Erasure):
            lengths, self._in_groups = fec.with_parity(lengths)
            order = origins(np.arange(len(lengths)), len(lengths), fec.n, transport.interleave)
            lengths, self._sent_at = lengths[order], np.argsort(order)
        self.places = len(lengths)
        self._edges = np.append(0, np.cumsum(8 * lengths))
        self.exposed_bits = self.wire_bits = int(self._edges[-1])
        if isinstance(fec, BitCode):
            self.exposed_bits = fec.coded_bits(self._runs)
            self.wire_bits = self.exposed_bits + fec.spared_bits(self._runs)

    def _lay_out(
        self, pictures: Sequence[SegmentBits], packet_bytes: list[int]
    ) -> Iterator[tuple[int, ...]]:
        """Yields the pieces, and adds each packet's length to `packet_bytes`."""
        framing, first, position = self._transport.framing, 0, 0
        for number, picture in enumerate(pictures):
            left, ends = [sum(sizes) for sizes in picture], []
            for bits in left:
                ends.append(position := position + bits)
            for packet in self._transport.packetise([bits // 8 for bits in left]):
                offset = 8 * (framing.overhead - framing.trailer)
                for segment in packet.segments:
                    bits = min(left[segment], 8 * (packet.wire_bytes - framing.overhead))
                    start = ends[segment] - left[segment]
                    yield len(packet_bytes), first + segment, number, start, offset, bits
                    left[segment], offset = left[segment] - bits, offset + bits
                packet_bytes.append(packet.wire_bytes)
            first += len(picture)

    @cached_property
    def _framed(self) -> Integers:
        """Where each piece begins among all packets' bits."""
        places = self._sent_at[self._in_groups[self._pieces["packet"]]]
        framed: Integers = self._edges[places] + self._pieces["offset"]
        return framed

    @cached_property
    def _runs(self) -> Runs:
        pieces, total = self._pieces, self._edges[-1]
        sizes = np.array(self._sizes)
        ends = np.cumsum(sizes).reshape(sizes.shape)[pieces["segment"]]
        within = np.clip(ends - pieces["start"][:, None], 0, pieces["bits"][:, None])
        # Each piece's partitions, and then the framing up to the next piece.
        edges = np.c_[self._framed[:, None] + within, np.append(self._framed[1:], total)]
        partitions = np.tile([*range(sizes.shape[1]), 0], len(pieces))
        pictures = pieces["picture"].repeat(edges.shape[1])
        lengths = np.diff(edges.ravel(), prepend=0)
        return Runs(lengths, partitions, pictures)

    def after_losses(self, lost: Flags) -> Flags:
        """From the places lost to the packets that stay lost, each with a row a trial."""
        if isinstance(fec := self._transport.fec, Erasure):
            return fec.unrestored(lost[:, self._sent_at])[:, self._in_groups]
        return lost

    def arrived(self, lost_packets: Flags) -> Flags:
        """The segments of which no piece is lost, with a row a trial."""
        arrived = np.ones((len(lost_packets), self.segments), np.bool_)
        trials, pieces = np.nonzero(lost_packets[:, self._pieces["packet"]])
        arrived[trials, self._pieces["segment"][pieces]] = False
        return arrived

    def after_errors(self, errors: Integers, keeps_damaged: bool) -> Damage:
        """From the sorted positions of the wrong bits on the wire."""
        if not len(errors):
            return Damage(np.zeros(self.packets, np.bool_), 0, NOWHERE)
        mended = self._mend(errors)
        unusable, suspect = self._check(mended)
        places = self._sent_at[self._in_groups]
        unrestored = self.after_losses(suspect[np.newaxis])[0]
        lost = unrestored & unusable[places] if keeps_damaged else unrestored
        as_received = ~lost & (unrestored | ~suspect[places])
        return self._deliver(mended.errors, lost, as_received)

    def _mend(self, errors: Integers) -> Mended:
        code, depth = self._transport.fec, self._transport.interleave
        if not isinstance(code, BitCode):
            return Mended(errors, NOWHERE, NOWHERE)
        if depth > 1:
            symbols, bits = np.divmod(errors, code.symbol_bits)
            symbols = origins(
                symbols, self.exposed_bits // code.symbol_bits, code.word_symbols, depth
            )
            errors = np.sort(symbols * code.symbol_bits + bits)
        return code.decode(self._runs, errors)

    def _check(self, mended: Mended) -> tuple[Flags, Flags]:
        """For each place: whether its header is hit, and whether that or a check condemns it."""
        framing, errors, edges = self._transport.framing, mended.errors, self._edges
        places = np.searchsorted(edges, errors, "right") - 1
        unusable = np.zeros(self.places, np.bool_)
        unusable[places[errors - edges[places] < 8 * (framing.overhead - framing.trailer)]] = True
        suspect = unusable | framing.fails_check(
            places, edges[places + 1] - 1 - errors, self.places
        )
        if not framing.overhead:
            begun = np.searchsorted(mended.failure_starts, edges[1:])
            suspect |= begun > np.searchsorted(mended.failure_ends, edges[:-1], "right")
        return unusable, suspect

    @cached_property
    def _as_sent(self) -> tuple[Integers, np.ndarray]:
        order = np.argsort(self._framed)
        return self._framed[order], self._pieces[order]

    def _deliver(self, errors: Integers, lost: Flags, as_received: Flags) -> Damage:
        starts, pieces = self._as_sent
        hit = np.searchsorted(starts, errors, "right") - 1
        offsets, packets = errors - starts[hit], pieces["packet"][hit]
        kept = (hit >= 0) & (offsets < pieces["bits"][hit]) & as_received[packets]
        flips = np.sort(pieces["start"][hit[kept]] + offsets[kept])
        return Damage(lost, np.count_nonzero(np.bincount(packets[kept])).item(), flips)
